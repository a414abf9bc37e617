"""What a design must meet, checked, and the case that it starts from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import alone
from bendz_fem.model.standoff import default_standoff
from bendz_fem.reading.case import Case, layout_of, source_of
from bendz_fem.reading.keys import check_parameter
from bendz_fem.reading.stock import Stock, StockList
from bendz_fem.results.rating import Rating
from bendz_fem.studies.feeding import FeedLine
from bendz_fem.studies.layered_case import span_to_layer, with_filling
from bendz_fem.studies.solving import solve
from bendz_fem.studies.variation import Range, scale_of, valid_range

_THINNEST_SHARE = 0.04  # Of the span, unless the user says.
_SAME_IMPEDANCE = 0.01  # A target that is this near the feed's impedance is meant as that.
_PROBE = 0.01  # The share of its range by which the parameter is moved, to see whether the feed follows it.
_FEED_TOL = 1e-6
_MOST_LISTED = 6


@dataclass(frozen=True)
class Brief:
    """`stock` is what may be used of the list `listed`, and `thinnest` is a share of the span that is layered.

    `valid` is the range of the parameter `vary`. Without one, the layers' edges alone must meet the impedance.
    """

    case: Case
    listed: StockList
    stock: tuple[Stock, ...]
    count: int
    rise: float
    target: float
    vary: str | None
    valid: Range
    rating: Rating
    thinnest: float
    is_thinnest_given: bool
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Asked:
    """The arguments of `design`, each valid by itself. Lengths are in the case's units."""

    count: int
    rise: float
    target: float | None
    vary: str | None
    rating: Rating
    thinnest: float | None


def check_case(case: Case, asked: Asked) -> None:
    """Refuse, without a solve, a case that cannot be designed as asked."""
    source = source_of(case)
    section = source.section
    span = span_to_layer(section)
    if section.is_open:
        raise CaseError("a design needs the pulse in full, and so a closed domain; draw a shield round the line")
    if len(section.signals) > 1:
        raise CaseError("a design is for one signal conductor; for several, use `layers` and then `tune`")
    if asked.thinnest and asked.thinnest > span.outer - span.inner:
        raise CaseError(f"thinnest: the layers span only {span.outer - span.inner:g} {section.units}; give less")
    if asked.vary is None:
        return
    check_parameter(asked.vary, case.parameters)
    if asked.vary not in with_filling(source, span.regions, 1.0).parameters:
        raise CaseError(f"vary: {quoted(asked.vary)} has no effect once the layers are in; vary a size")


def usable_stock(listed: StockList, rating: Rating) -> tuple[tuple[Stock, ...], list[Notice]]:
    """Return the materials that can be shown to stand the voltage, if there is one, and a warning of the rest."""
    if rating.voltage is None:
        return tuple(listed.materials), []
    for item in listed.materials:
        if item.strength_fault:
            raise CaseError(item.strength_fault)
    rated = tuple(item for item in listed.materials if item.strength or rating.strength)
    if not rated:
        raise CaseError(
            'voltage: the stock list gives no strengths; add a column such as "strength kV/mm", or give --breakdown'
        )
    unrated = [quoted(item.name) for item in listed.materials if item not in rated]
    if not unrated:
        return rated, []
    names = ", ".join(unrated[:_MOST_LISTED]) + (" and others" if len(unrated) > _MOST_LISTED else "")
    return rated, [Notice(Code.STRENGTH_MISSING, f"The stock gives no strength for {names}, so that was not tried.")]


def brief_for(case: Case, listed: StockList, asked: Asked) -> Brief:
    """Settle what was left to defaults, which takes a solve of the feed."""
    stock, warnings = usable_stock(listed, asked.rating)
    span = span_to_layer(source_of(case).section)
    feed_ohms = _feed_impedance(case)
    target = asked.target or feed_ohms
    is_matched = abs(target / feed_ohms - 1) < _SAME_IMPEDANCE
    valid = Range(-math.inf, math.inf)
    if asked.vary:
        valid = _valid_range(case, asked.vary)
        if is_matched and _feed_follows(case, asked.vary, valid, feed_ohms):
            case = _with_feed_kept(case, asked.vary)
            value = case.parameters[asked.vary]
            text = f"The feed keeps {asked.vary} = {value:g}, which gives it the target impedance; [feed] now says so."
            warnings.append(Notice(Code.FEED_ASSUMED, text))
    warnings += _feed_warnings(case, feed_ohms, is_matched)

    rating = replace(asked.rating, standoff=asked.rating.standoff or default_standoff(layout_of(case)))
    thinnest = asked.thinnest / (span.outer - span.inner) if asked.thinnest else _THINNEST_SHARE
    return Brief(
        case=case,
        listed=listed,
        stock=stock,
        count=asked.count,
        rise=asked.rise,
        target=target,
        vary=asked.vary,
        valid=valid,
        rating=rating,
        thinnest=thinnest,
        is_thinnest_given=asked.thinnest is not None,
        warnings=tuple(warnings),
    )


def _valid_range(case: Case, name: str) -> Range:
    valid = valid_range(case, name)
    if valid.high - valid.low < limits.NARROWEST_RANGE * scale_of(case, name):
        raise CaseError(f"vary: {quoted(name)} cannot change smoothly without making the case invalid")
    return valid


def _feed_impedance(case: Case) -> float:
    feed = source_of(case).feed
    if feed and feed.fault:
        raise CaseError(f"feed: {feed.fault}")
    return float(FeedLine(solve(case, tol=_FEED_TOL, comm=alone()), None).impedance[0, 0])


def _has_own_filling(case: Case) -> bool:
    """Return whether the feed is a line that is given, and not one that is filled to match the bend."""
    feed = source_of(case).feed
    return feed is not None and (feed.eps_r is not None or not feed.is_graded)


def _feed_follows(case: Case, name: str, valid: Range, feed_ohms: float) -> bool:
    """Return whether varying a parameter would change the impedance of a feed that is given."""
    if not _has_own_filling(case) or name in source_of(case).keys["feed"].get("parameters", {}):
        return False
    value = case.parameters[name]
    further = max(valid, key=lambda end: abs(end - value))
    step = math.copysign(_PROBE * min(abs(further - value), scale_of(case, name)), further - value)
    return abs(_feed_impedance(case.with_parameters(**{name: value + step})) / feed_ohms - 1) > 4 * _FEED_TOL


def _with_feed_kept(case: Case, name: str) -> Case:
    source = source_of(case)
    keys = case.to_dict()
    keys["feed"]["parameters"] = keys["feed"].get("parameters", {}) | {name: case.parameters[name]}
    return Case(replace(source.with_keys(keys | {"title": case.title}), warnings=source.warnings))


def _feed_warnings(case: Case, feed_ohms: float, is_matched: bool) -> Iterator[Notice]:
    if not _has_own_filling(case):
        text = (
            "The case gives no filling for its feed, so the pulse is that between straight lines which are filled to "
            "match the design. To design for a line that you have, give [feed] its eps_r."
        )
        yield Notice(Code.FEED_ASSUMED, text)
    elif not is_matched:
        text = f"The feed, as the case gives it, has {feed_ohms:.4g} Ω. The distortion includes any mismatch to it."
        yield Notice(Code.FEED_ASSUMED, text)
