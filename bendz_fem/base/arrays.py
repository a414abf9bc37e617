"""Array types."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

type Array = NDArray[Any]
