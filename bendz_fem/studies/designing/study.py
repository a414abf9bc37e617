"""`design`: the materials, their edges and a size, chosen together for the impedance, the voltage and the pulse."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, SolveError, choices, located, quoted
from bendz_fem.base.files import PathLike, target_folder
from bendz_fem.base.memo import Memo
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import alone
from bendz_fem.base.units import OHMS, SECONDS
from bendz_fem.output.progress import stages
from bendz_fem.reading.case import Case, CaseLike, load, source_of
from bendz_fem.reading.stock import Materials, StockList, read_materials, stock_files
from bendz_fem.results.designed import Designed
from bendz_fem.results.result import Result, rated, warnings_of
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.designing import folder, rivals
from bendz_fem.studies.designing.brief import Asked, Brief, brief_for, check_case, usable_stock
from bendz_fem.studies.designing.references import references_for
from bendz_fem.studies.designing.rivals import Rival
from bendz_fem.studies.designing.search import Search
from bendz_fem.studies.designing.trials import MISS, Trial, Workbench
from bendz_fem.studies.layering import DEFAULT_COUNT, layered_fields
from bendz_fem.studies.solving import read_rating, solve
from bendz_fem.studies.tolerancing.allowances import Allowances
from bendz_fem.studies.tolerancing.study import spread_of

# What the pulse's warnings say of S at 0 Hz, or of the cross-section again, is beside the point.
_NOT_OF_THE_EDGE = (Code.SKIN_DEPTH, Code.ROUGH_BAND, Code.HIGHER_MODES, Code.NOT_CAUSAL)


def design(
    case: CaseLike,
    *,
    materials: Materials,
    rise: Quantity,
    count: int | None = None,
    vary: str | None = None,
    target: Quantity | None = None,
    voltage: Quantity | None = None,
    standoff: Quantity | None = None,
    breakdown: Quantity | None = None,
    thinnest: Quantity | None = None,
    size_tolerance: Quantity | None = None,
    eps_r_tolerance: Quantity | None = None,
    within: Mapping[str, Quantity] | None = None,
    gap: Quantity | None = None,
    gap_eps_r: Quantity | None = None,
    gap_strength: Quantity | None = None,
    output: PathLike | None = None,
) -> Designed:
    """Find the layers from stock that meet an impedance and a voltage, and distort an edge least.

    Args:
        case: A closed bend with one signal: a case, a path or a shipped name. What `layers` would layer is designed.
        materials: A CSV or .xlsx stock list; or a dict of names, each with eps_r or with a dict of its keys.
        rise: The edge's 10 to 90% rise time, in seconds or as text such as "300 ps".
        count: The most layers; 5 by default.
        vary: A parameter, such as a radius, that may change to meet the impedance. Otherwise the edges must.
        target: The impedance in ohms; by default the feed's.
        voltage: The voltage that every material must stand.
        standoff, breakdown: As for `solve`.
        thinnest: The least width of a layer; by default a twenty-fifth of all of them together.
        size_tolerance, eps_r_tolerance, within, gap, gap_eps_r, gap_strength: As for `tolerance`, of the design.
        output: A folder for the finished case, its cut list, drawing, solids and report.

    Raises:
        CaseError: If the stock cannot meet the requirement. The message says which limit binds, and how near it came.
        KeyboardInterrupt: With the best design so far, if there is one, as its attribute `partial`.
    """
    case = load(case)
    source = source_of(case)
    section = source.section
    asked = Asked(
        count=arguments.count("count", DEFAULT_COUNT if count is None else count, 1, limits.DESIGN_LAYERS),
        rise=arguments.positive("rise", rise, SECONDS),
        target=arguments.positive("target", target, OHMS),
        vary=vary,
        rating=read_rating(section, breakdown, standoff, voltage),
        thinnest=None if thinnest is None else arguments.length("thinnest", thinnest, section),
    )
    allowances = Allowances.read(section, size_tolerance, eps_r_tolerance, within, gap, gap_eps_r, gap_strength)
    path = target_folder(output, folder.FILES, [*source.files, *stock_files(materials)])
    with located(source.label):
        check_case(case, asked)
    listed = read_materials(materials)
    usable_stock(listed, asked.rating)
    _check_names(allowances, case, listed)

    with located(source.label), stages() as say, Memo().in_use():
        job = _Job(brief_for(case, listed, asked), say)
        try:
            designed = job.run(allowances)
            if path:
                say("Writing the drawings and the report")
                folder.write(designed, path)
        except KeyboardInterrupt as interruption:
            job.hand_over(interruption)
            raise
    return designed


def _check_names(allowances: Allowances, case: Case, listed: StockList) -> None:
    """Refuse a misspelt name now, and not when the search is over."""
    known = [*case.parameters, *_fixed_labels(case), *(item.name for item in listed.materials)]
    for name in allowances.named:
        if name not in known:
            raise CaseError(f"within: there is no parameter or material {quoted(name)}; {choices(name, known)}")


def _fixed_labels(case: Case) -> list[str]:
    return [material.label for region in source_of(case).section.regions for material in region.fillings]


class _Job:
    """A design under way."""

    def __init__(self, brief: Brief, say: Callable[[str], None]) -> None:
        self._brief = brief
        self._say = say
        self._bench = Workbench(brief)
        self._search = Search(self._bench, say)
        self._plain: Rival | None = None
        self._finished: Designed | None = None

    def run(self, allowances: Allowances) -> Designed:
        """Search, decide, compare, and find the spread."""
        bench = self._bench
        self._say("Solving what `layers` and `tune` would give")
        self._plain = rivals.of_trial(bench, rivals.by_layers_and_tune(bench))
        if references := references_for(Workbench(self._brief), self._say):
            self._search.run(references)

        self._say("Solving the best pulses in full")
        finalists = [rivals.of_trial(bench, self._search.best()), self._plain_if_allowed]
        chosen = min((each for each in finalists if each), key=lambda each: each.distortion, default=None)
        if chosen is None:
            raise self._refusal()
        self._finished = self._designed(chosen)
        if allowances.are_stated:
            self._finished = self._with_spread(self._finished, allowances)
        return self._finished

    def hand_over(self, interruption: KeyboardInterrupt) -> None:
        """Have an interruption carry the best design so far."""
        interruption.add_note("No files were written.")
        found = self._search.best()
        plain = self._plain_if_allowed
        best = self._finished
        if best is None and (found or plain):
            is_plain = found is None or (plain is not None and plain.distortion < found.residual.distortion)
            trial = plain.trial if plain and is_plain else found
            assert trial is not None
            distortion = plain.distortion if plain and is_plain else trial.residual.distortion
            text = "The search was interrupted. This is the best design so far, and its distortion is a rough one."
            best = self._of_trial(trial, trial.line, distortion, [Notice(Code.INTERRUPTED, text)])
        if best is not None:
            interruption.partial = best  # type: ignore[attr-defined]  # The command line prints it.

    @property
    def _plain_if_allowed(self) -> Rival | None:
        plain = self._plain
        return plain if plain and plain.trial and rivals.meets_brief(plain.trial) else None

    def _designed(self, chosen: Rival) -> Designed:
        bench = self._bench
        trial = chosen.trial
        assert trial is not None
        others = {}
        if trial.count > 1:
            others["one layer fewer"] = rivals.of_trial(bench, self._search.best(trial.count - 1))
        others["one layer more"] = rivals.of_trial(bench, self._search.best(trial.count + 1))
        others["layers, then tune" if self._brief.vary else "layers"] = self._plain
        self._say("Solving the ungraded bend and the true grading")
        others["ungraded"] = rivals.ungraded(bench, chosen)
        others["true grading"] = rivals.ideal(bench, chosen)
        compared = {"this design": chosen, **others}

        line = solve(trial.line.case, comm=alone())
        said = zip(chosen.pulse.warning_codes, chosen.pulse.warnings, strict=True)
        new = [(code, text) for code, text in said if code not in (*_NOT_OF_THE_EDGE, *line.warning_codes)]
        warnings = [Notice(Code(code), text) for code, text in new]
        if trial.count < self._brief.count:
            text = f"With this stock, no more than {trial.count} of the {self._brief.count} layers allowed would pay."
            warnings.append(Notice(Code.FEWER_LAYERS, text))
        return replace(
            self._of_trial(trial, line, chosen.distortion, warnings),
            rise_out_s=chosen.pulse.rise_out_s,
            step_error_estimate=chosen.pulse.step_error_estimate,
            feed_eps_r=chosen.pulse.feed_eps_r,
            comparisons=[rivals.comparison(name, rival, bench) for name, rival in compared.items()],
            _pulses={name: rival.pulse for name, rival in compared.items() if rival},
        )

    def _of_trial(self, trial: Trial, line: Result, distortion: float, warnings: list[Notice]) -> Designed:
        brief = self._brief
        at_voltage = rated(line, brief.rating)
        listed = replace(trial.design, warnings=brief.listed.warnings)
        fields = layered_fields(brief.case, listed, at_voltage, [*warnings, *brief.warnings])
        fields["_given_parameters"] |= line.parameters
        return Designed(
            **fields, varied=brief.vary, target_ohm=brief.target, rise_in_s=brief.rise, distortion=distortion
        )

    def _with_spread(self, designed: Designed, allowances: Allowances) -> Designed:
        """Add the spread. Tolerances of stock that was not chosen, and gaps in a single layer, do not apply."""
        present = [*designed.case.parameters, *_fixed_labels(designed.case)]
        named = {name: allowance for name, allowance in allowances.named.items() if name in present}
        applying = replace(allowances, named=named, gap=allowances.gap if len(designed.eps_r) > 1 else None)
        try:
            spread = spread_of(designed.case, applying, self._brief.rise, self._brief.rating, self._say)
        except (CaseError, SolveError) as error:  # The design itself still stands, and took long to find.
            notice = Notice(Code.TOLERANCE_LEFT_OUT, f"The spread could not be found: {error}.")
            return replace(designed, _warnings=(notice, *warnings_of(designed)))
        return replace(designed, tolerances=spread)

    def _refusal(self) -> CaseError | SolveError:
        """Say which limit binds, and how near the search came."""
        brief = self._brief
        strongest = self._search.strongest
        if strongest and strongest.margin < 1 and brief.rating.voltage:
            (weakest, _), margin = min(strongest.margins.items(), key=lambda item: item[1])
            names = ", ".join(quoted(item.name) for item in strongest.design.stock or ())
            voltage = brief.rating.voltage
            return CaseError(
                f"the voltage binds: at {brief.target:.5g} Ω, the strongest layers found ({names}) stand "
                f"{margin * voltage / 1e3:.3g} kV, which is {margin:.0%} of {voltage / 1e3:g} kV, before "
                f"{quoted(weakest)} breaks down; lower the voltage, enlarge the line, or add stronger stock"
            )
        nearest = self._bench.nearest_ohms
        if nearest is None or abs(nearest / brief.target - 1) <= MISS:
            return self._bench.first_error or SolveError("no design could be solved; please report this case")
        if brief.vary:
            means = f"{brief.vary} from {brief.valid.low:.5g} to {brief.valid.high:.5g}"
            cure = "vary another parameter, or add other stock"
        else:
            means = "the sizes as they are"
            cure = "let a size change, with --vary, or add other stock"
        return CaseError(
            f"the impedance binds: with this stock and {means}, the nearest found to {brief.target:.5g} Ω is "
            f"{nearest:.5g} Ω; {cure}"
        )
