"""The case files that come with bendz."""

from __future__ import annotations

import functools
from pathlib import Path


@functools.cache
def shipped_folder() -> Path:
    """Return the folder of the shipped geometries: inside the wheel, or beside the package in a checkout."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "shipped"
    return in_wheel if in_wheel.is_dir() else package.parent / "geometries"


def shipped() -> dict[str, Path]:
    """Return the shipped case files by name."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.toml"))}
