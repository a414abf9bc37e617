"""Comparisons that allow only what they say."""

import pytest


def approx(expected, *, rel=None, abs=None):
    """As pytest's, but with no hidden absolute tolerance: its 1e-12 is 1.3% of a capacitance of 75 pF."""
    if abs is None:
        return pytest.approx(expected, rel=1e-6 if rel is None else rel, abs=0)
    return pytest.approx(expected, rel=rel or 0, abs=abs)


def holds(result, truth, slack=0.0):
    """Return whether the bounds hold a value that is itself known to within `slack`."""
    low, high = result.impedance_bounds_ohm
    return low <= truth * (1 + slack) and truth * (1 - slack) <= high


def overlap(*results):
    """Return whether some brackets have a value in common."""
    lows, highs = zip(*(result.impedance_bounds_ohm for result in results), strict=True)
    return max(lows) <= min(highs)
