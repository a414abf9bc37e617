"""The scale of a chart's horizontal axis, which follows how its values were spaced."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from bendz_fem.base.arrays import Reals

_SAME_RATIO = 1e-9  # Relative. The values of a range are rounded to 15 digits.
_LOGARITHMIC_GROWTH = 8  # A list is put on a logarithmic scale if its last step is more than this times its first.
_LABELLED_DIGITS = {1.0: (1, 2, 3, 4, 5, 6, 8), 3.0: (1, 2, 5), math.inf: (1,)}  # By the most decades that they suit.
_NARROW_RATIO = 3  # A range with less between its ends holds too few round numbers, and gets evenly spaced ticks.


def scale_to(axes: Axes, values: Iterable[float]) -> None:
    """Make the horizontal axis logarithmic if the values grow by equal factors, or about so."""
    ascending = np.array(sorted(set(values)))
    if len(ascending) < 3 or ascending[0] <= 0 <= ascending[-1]:
        return
    sizes = np.sort(np.abs(ascending))
    if not _grows_by_factors(sizes):
        return
    if ascending[0] > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=sizes[0] / 10)  # Its linear part is then out of sight.

    ratio = sizes[-1] / sizes[0]
    digits = next(digits for decades, digits in _LABELLED_DIGITS.items() if math.log10(ratio) <= decades)
    if ratio < _NARROW_RATIO:
        axes.xaxis.set_major_locator(ticker.AutoLocator())
    elif ascending[0] > 0:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=digits))
    else:
        axes.xaxis.set_major_locator(ticker.SymmetricalLogLocator(base=10, linthresh=sizes[0] / 10, subs=digits))
    axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _grows_by_factors(sizes: Reals) -> bool:
    ratios = sizes[1:] / sizes[:-1]
    if np.ptp(ratios) < _SAME_RATIO * ratios[0]:
        return True
    steps = np.diff(sizes)
    return len(steps) > 2 and bool(steps[-1] > _LOGARITHMIC_GROWTH * steps[0])
