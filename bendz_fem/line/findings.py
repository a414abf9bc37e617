"""What a static solve found, as plain values."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Peak:
    """The largest field at 1 V in V/m (None if it did not settle), and its place in metres."""

    field: float | None
    at: complex
