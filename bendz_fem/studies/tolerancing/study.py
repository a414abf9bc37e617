"""`tolerance`: the spread of a line's impedance and distortion, worst case and statistical.

Each variable is solved at both of its limits, which gives its linear and its square term. Those predict the worst
combinations, which are then solved as they are, and they give the statistics.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base import interruptions, limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.memo import Memo
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.base.parallel import alone
from bendz_fem.base.units import SECONDS
from bendz_fem.line.residuals import Residual
from bendz_fem.line.spreads import Terms, distortion_quantile, worst_for_distortion
from bendz_fem.model.standoff import default_standoff
from bendz_fem.output.progress import stages
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.results.rating import Rating
from bendz_fem.results.record import Row
from bendz_fem.results.result import Result, leading_impedance, rated
from bendz_fem.results.spread import Spread
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.feeding import FeedLine
from bendz_fem.studies.network import network, rough_step
from bendz_fem.studies.solving import read_rating, solve
from bendz_fem.studies.tolerancing.allowances import Allowances, Gap
from bendz_fem.studies.tolerancing.variables import GAP, Variable, as_built, has_fixed_outlines, variables_of

_SIGMAS = 3
_SHARE_WITHIN = 0.9973  # What three standard deviations of a normal distribution hold.

type _Limits = tuple[Result, Result]  # With one variable at its lower limit, and at its upper.


def tolerance(
    case: CaseLike,
    *,
    size_tolerance: Quantity | None = None,
    eps_r_tolerance: Quantity | None = None,
    within: Mapping[str, Quantity] | None = None,
    gap: Quantity | None = None,
    gap_eps_r: Quantity | None = None,
    gap_strength: Quantity | None = None,
    rise: Quantity | None = None,
    breakdown: Quantity | None = None,
    standoff: Quantity | None = None,
    voltage: Quantity | None = None,
) -> Spread:
    """Return how far the impedance, and the distortion of an edge, may be from their nominal values.

    Args:
        case: A case, a path or a shipped name.
        size_tolerance: How far every size may be off, either way, in the case's units or as "0.05 mm".
        eps_r_tolerance: How far each material's eps_r may be off, as "2%" or as an amount.
        within: Other tolerances for some parameters or materials, by name. Zero holds one fixed.
        gap: The width of a gap between every two layers.
        gap_eps_r, gap_strength: Those of what fills the gaps; by default air, of no stated strength.
        rise: The rise time of an edge through a closed bend, for the spread of its distortion.
        breakdown, standoff, voltage: As for `solve`. They bear on the field with gaps.
    """
    case = load(case)
    source = source_of(case)
    section = source.section
    allowances = Allowances.read(section, size_tolerance, eps_r_tolerance, within, gap, gap_eps_r, gap_strength)
    rise_time = arguments.positive("rise", rise, SECONDS)
    rating = read_rating(section, breakdown, standoff, voltage)
    if not allowances.are_stated:
        raise CaseError("state a tolerance, as in --size-tolerance 0.05mm, --eps-r-tolerance 2% or --gap 0.05mm")
    with located(source.label):
        if rise_time and (section.bend is None or section.is_open):
            raise CaseError("rise: the spread of distortion is for a closed bend; leave out --rise")
        if allowances.gap and not any(len(region.edges) > 2 for region in section.regions):
            raise CaseError("gap: it lies between layers, and the case has none; draw it as a [[dielectric]]")
        with stages() as say, Memo().in_use():
            return spread_of(case, allowances, rise_time, rating, say)


def spread_of(
    case: Case, allowances: Allowances, rise: float | None, rating: Rating, say: Callable[[str], None]
) -> Spread:
    """Return the spread, for arguments that have been checked."""
    variables = _variables(case, allowances, rise)
    builds = _Builds(case, variables, allowances.gap, say)
    at_limits = [builds.at_limits(variable) for variable in variables]
    ohms = leading_impedance(builds.nominal)
    terms = Terms.of(np.array([[leading_impedance(line) - ohms for line in pair] for pair in at_limits]))
    extremes = [*builds.with_and_without_gaps(terms.lowest), *builds.with_and_without_gaps(terms.highest)]
    reached = [leading_impedance(line) for line in (builds.nominal, *extremes, *sum(at_limits, ()))]
    centre = ohms + terms.mean
    pulse = _pulse_spread(builds, at_limits, rise) if rise else None

    rows = [
        _row(variable, case, changes, share, pulse.by_variable[index] if pulse else None)
        for index, (variable, changes, share) in enumerate(zip(variables, terms.changes, terms.shares, strict=True))
    ]
    with_gaps = _with_gaps(builds, rating, pulse) if allowances.gap else None
    warnings = [*source_of(case).warnings, *builds.warnings, *_left_out(case, allowances)]
    return Spread(
        title=case.title,
        units=case.units,
        quantity="differential" if len(case.conductors) == 2 else "single",
        impedance_ohm=ohms,
        impedance_worst_ohm=[min(reached), max(reached)],
        impedance_likely_ohm=[centre - _SIGMAS * terms.deviation, centre + _SIGMAS * terms.deviation],
        impedance_sigma_ohm=terms.deviation,
        error_bound=max(line.error_bound for line in (builds.nominal, *extremes)),
        distortion=pulse.nominal if pulse else None,
        distortion_worst=pulse.worst if pulse else None,
        distortion_likely=pulse.likely if pulse else None,
        step_error_estimate=pulse.error if pulse else None,
        rows=tuple(sorted(rows, key=lambda row: -row.variance_share)),
        with_gaps=with_gaps,
        warnings=texts(warnings),
        warning_codes=codes(warnings),
    )


def _variables(case: Case, allowances: Allowances, rise: float | None) -> list[Variable]:
    variables = variables_of(source_of(case), allowances)
    most = limits.TOLERANCED_IN_PULSE if rise else limits.TOLERANCED
    if len(variables) > most:
        raise CaseError(
            f"{len(variables)} sizes and materials would vary, and the limit is {most}"
            f"{' with --rise' if rise else ''}; name those that matter with --within"
        )
    if not variables and not allowances.gap:
        raise CaseError("nothing in the case takes these tolerances; give its sizes as parameters, and use --within")
    return variables


class _Builds:
    """Solves the line as it might be built."""

    def __init__(self, case: Case, variables: list[Variable], gap: Gap | None, say: Callable[[str], None]) -> None:
        self.variables = variables
        self.gap = gap
        self.say = say
        self.warnings: list[Notice] = []
        self.nominal = solve(case, comm=alone())
        self._source = source_of(case)
        self._impossible: set[tuple[Variable, float]] = set()

    def at_limits(self, variable: Variable) -> _Limits:
        self.say(f"Varying {self.variables.index(variable) + 1} of {len(self.variables)} sizes and materials")
        return self._at_limit(variable, -1.0), self._at_limit(variable, 1.0)

    def _at_limit(self, variable: Variable, offset: float) -> Result:
        try:
            case = as_built(self._source, {variable: offset})
        except CaseError as error:
            self._impossible.add((variable, offset))
            side = "lower" if offset < 0 else "upper"
            text = f"The {side} limit of {quoted(variable.name)} is left out, as it makes no valid line: {error}."
            self.warnings.append(Notice(Code.TOLERANCE_LEFT_OUT, text))
            return self.nominal
        return self._solved(case)

    def with_and_without_gaps(self, offsets: Reals) -> list[Result]:
        """Solve with each variable off by a multiple of its tolerance. With gaps, if there are any, comes last."""
        pairs = zip(self.variables, offsets.tolist(), strict=True)
        off = {variable: offset for variable, offset in pairs if offset and (variable, offset) not in self._impossible}
        with located("with every size at its limit"):
            cases = [as_built(self._source, off, gap) for gap in dict.fromkeys((None, self.gap))]
        return [self._solved(case) for case in cases]

    def gaps_alone(self) -> Result:
        return self._solved(as_built(self._source, {}, self.gap))

    def _solved(self, case: Case) -> Result:
        interruptions.check()
        return solve(case, comm=alone())


@dataclass(frozen=True)
class _PulseSpread:
    """Distortions. `by_variable` holds the greater at each variable's two limits."""

    nominal: float
    worst: float
    likely: float
    error: float
    by_variable: list[float]
    with_gaps: float | None


def _pulse_spread(builds: _Builds, at_limits: list[_Limits], rise: float) -> _PulseSpread:
    """Take the changes from pulses in the least detail, and add them to the nominal one in full."""
    feed_eps_r = FeedLine(builds.nominal, None).eps_r  # A feed that is filled to match does not follow the errors.
    errors = []

    def in_full(line: Result) -> Residual:
        interruptions.check()
        found = network(line.case, 0.0, rise=rise, feed_eps_r=feed_eps_r)
        errors.append(found.step_error_estimate or 0.0)
        return Residual.of(np.array(found.time_s), np.array(found.step_out), rise)

    def roughly(line: Result) -> Residual:
        interruptions.check()
        return Residual.of(*rough_step(line, rise, feed_eps_r), rise)

    nominal = in_full(builds.nominal)
    rough = nominal.change_to(roughly(builds.nominal))
    changes = np.zeros((len(at_limits), 2, len(nominal.times)))
    for index, pair in enumerate(at_limits):
        builds.say(f"Solving the pulses of {index + 1} of {len(at_limits)} sizes and materials")
        changes[index] = [nominal.change_to(roughly(line)) - rough for line in pair]
    by_variable = [float(nominal.distortions_with(pair).max()) for pair in changes]

    builds.say("Solving the pulse in the worst case")
    terms = Terms.of(changes)
    corners = builds.with_and_without_gaps(worst_for_distortion(nominal, terms)) if at_limits else []
    with_gaps = in_full(builds.gaps_alone()).distortion if builds.gap else None
    worst = max(nominal.distortion, with_gaps or 0.0, *by_variable, *(in_full(line).distortion for line in corners))
    likely = distortion_quantile(nominal, terms, _SHARE_WITHIN)
    return _PulseSpread(nominal.distortion, worst, likely, max(errors), by_variable, with_gaps)


def _row(variable: Variable, case: Case, changes: Reals, share: float, distortion: float | None) -> Row:
    allowance = variable.allowance
    metres = layout_of(case).section.metres
    return Row(
        name=variable.name,
        tolerance_m=allowance.size * metres if variable.is_length else None,
        tolerance=None if variable.is_length else allowance.size,
        is_relative=allowance.is_relative,
        impedance_change_ohm=changes.tolist(),
        variance_share=float(share),
        distortion=distortion,
    )


def _with_gaps(builds: _Builds, rating: Rating, pulse: _PulseSpread | None) -> Row:
    """Return what the gaps alone do. The strength that serves unrated dielectrics is not taken for their filling's."""
    gap = builds.gap
    assert gap is not None
    builds.say("Solving the field with gaps")
    layout = layout_of(builds.nominal.case)
    rating = replace(rating, standoff=rating.standoff or default_standoff(layout))
    before, after = (rated(line, rating) for line in (builds.nominal, builds.gaps_alone()))
    rows = after.material_fields or []
    in_gaps = max((row.field_v_per_m or 0.0 for row in rows if row.material == GAP), default=None)
    voltages = [row.breakdown_v for row in rows if row.breakdown_v]
    breakdown = min(voltages) if voltages and gap.strength else None
    about_fields = (Code.PEAK_UNSETTLED, Code.WITHIN_STANDOFF, Code.STRENGTH_MISSING, Code.BREAKS_DOWN)
    if gap.strength or not rows:
        said = zip(after.warning_codes, after.warnings, strict=True)
        builds.warnings += [Notice(Code(code), f"With gaps: {text}") for code, text in said if code in about_fields]
    else:
        text = "No strength is given for what fills the gaps, so there is no breakdown figure; give --gap-strength."
        builds.warnings.append(Notice(Code.STRENGTH_MISSING, text))
    return Row(
        gap_m=gap.width * layout.section.metres,
        eps_r=gap.eps_r,
        impedance_ohm=leading_impedance(after),
        distortion=pulse.with_gaps if pulse else None,
        standoff_m=after.standoff_m,
        field_in_gaps_v_per_m=in_gaps,
        field_without_gaps_v_per_m=before.working_field_v_per_m,
        breakdown_v=breakdown,
        margin=rating.margin(breakdown),
    )


def _left_out(case: Case, allowances: Allowances) -> list[Notice]:
    if not (allowances.size and has_fixed_outlines(source_of(case))):
        return []
    text = "Outlines from a drawing or a mesh are not varied, so the spread leaves out their tolerances."
    return [Notice(Code.TOLERANCE_LEFT_OUT, text)]
