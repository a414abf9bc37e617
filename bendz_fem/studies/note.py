"""`paper`: every figure that Sensor and Simulation Note 428 prints, beside ours. Equations are numbered as there."""

from __future__ import annotations

import math

from bendz_fem.base.constants import Z0
from bendz_fem.reading.case import Case, load
from bendz_fem.reading.shipped import shipped
from bendz_fem.results.paper import Paper
from bendz_fem.results.record import Row
from bendz_fem.results.result import Result
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.solving import solve
from bendz_fem.studies.verdicts import (
    Computed,
    Printed,
    on_closed_form,
    on_fit,
    on_linear_elements,
    on_matching_eps_r,
)

# The figures that the note prints: impedances in ohms, unless named otherwise.
_PLATE_BEND_FORMULA = Printed("10.51")
_PLATE_BEND = Printed("10.52")
_PLATE_EPS_R = Printed("12.83")
_PLATE_STRAIGHT = Printed("10.52")
_COAX_BEND = Printed("46.02")
_COAX_EPS_R = Printed("8.998")
_COAX_PSI = Printed("0.33")
_COAX_STRAIGHT = Printed("45.96")
_SQUARE_HANDBOOK = Printed("47.19")
_SQUARE_STRAIGHT = Printed("47.47")
_SQUARE_BEND = Printed("47.23")
_SQUARE_LAYERED = Printed("47.70")
_APPENDIX_STRAIGHT = Printed("27.93")
_APPENDIX_LAYERED = Printed("28.57")
_APPENDIX_GRADED = Printed("26.44")

# The note's dimensions, with psi_max = 1. The closed forms take them from here, and so check the shipped cases too.
_PLATE_SPACING = 0.05
_PLATE_INNER = 0.1
_PLATE_OUTER = 0.6
_COAX_RATIO = 10  # The shield's width over the inner conductor's, whether the shield is round or square.

_PLATE_BEND_OHMS = Z0 * _PLATE_SPACING / math.log(_PLATE_OUTER / _PLATE_INNER)  # (29)
_PLATE_VACUUM_OHMS = Z0 * _PLATE_SPACING / (_PLATE_OUTER - _PLATE_INNER)  # (30) with eps_r = 1
_PLATE_STRAIGHT_OHMS = _PLATE_VACUUM_OHMS / math.sqrt(_PLATE_EPS_R.value)
_COAX_VACUUM_OHMS = Z0 / math.tau * math.log(_COAX_RATIO)  # (32) with eps_r = 1
_COAX_STRAIGHT_OHMS = _COAX_VACUUM_OHMS / math.sqrt(_COAX_EPS_R.value)

# The coefficient of C in (33): the handbook's, and the note's misprint of it.
_HANDBOOK_C = Printed("0.12")
_MISPRINTED_C = Printed(".012")

# The note's straight coax falls short of (32), which measures the error of its elements without any solve of ours.
# Its other meshes are not known, so up to twice that shortfall is put down to them.
_LARGEST_SHORTFALL = 2 * (1 - _COAX_STRAIGHT.value / _COAX_STRAIGHT_OHMS)

_MATCHING_ERROR_FACTOR = 4  # A matching eps_r is the square of the ratio of two impedances, each with its error.


class _Solver:
    """Solves cases to one tolerance, and remembers whether they all met it."""

    def __init__(self, tol: float) -> None:
        self.tol = tol
        self.converged = True

    def solve(self, case: Case | str) -> Result:
        """Solve a case, or a shipped one by name even if a file of the user's has that name."""
        result = solve(shipped()[case] if isinstance(case, str) else case, tol=self.tol)
        if not result.converged:
            self.converged = False
        return result


def paper(*, tol: Quantity | None = None) -> Paper:
    """Compute each figure that the note prints, and repeat its Appendix A on a stripline of our own.

    A remark says that a figure agrees if it is within its own rounding plus our error bound, or else low or high.
    """
    solver = _Solver(arguments.tolerance(tol))
    rows = (
        *_plate_rows(solver),
        *_round_coax_rows(solver),
        *_square_coax_rows(solver),
        *_appendix_rows(),
        *_stripline_rows(solver),
    )
    return Paper(rows, solver.converged)


def handbook_square_coax(ratio: float, eps_r: float, c_coefficient: float = _HANDBOOK_C.value) -> float:
    """The note's (33), a fit to the impedance of a round conductor in a square shield `ratio` times as wide."""

    def term(coefficient: float, power: int) -> float:
        small = coefficient / math.pow(ratio, power)
        return (1 + small) / (1 - small)

    a = term(0.405, 4)
    b = term(0.163, 8)
    c = term(0.067, 12)
    return (138 * math.log10(ratio) + 6.48 - 2.34 * a - 0.48 * b - c_coefficient * c) / math.sqrt(eps_r)


def _plate_rows(solver: _Solver) -> list[Row]:
    bend = solver.solve("plate_bend")
    bend_ohms = _impedance(bend)
    straight_ohms = _impedance(solver.solve("plate_straight"))
    formula = Computed(_PLATE_BEND_OHMS)
    eps_r = _matching_eps_r(bend)
    on_eps_r = on_matching_eps_r(
        _PLATE_EPS_R,
        eps_r,
        printed_ohms=[_PLATE_BEND_FORMULA, _PLATE_BEND],
        our_ohms=bend_ohms.value,
        vacuum_ohms=_PLATE_VACUUM_OHMS,
        equation="(30)",
    )
    on_bend = on_closed_form(bend_ohms, _PLATE_BEND_OHMS, "(29)")
    on_straight = on_closed_form(straight_ohms, _PLATE_STRAIGHT_OHMS, "(30)")
    return [
        _row("Plate bend, closed form (29), Ω", _PLATE_BEND_FORMULA, formula, _PLATE_BEND_FORMULA.verdict(formula)),
        _element_row("Plate bend (27), Ω", _PLATE_BEND, bend_ohms, on_bend),
        _row("Plates, matching ε_r", _PLATE_EPS_R, eps_r, on_eps_r),
        _element_row("Straight plates (31), Ω", _PLATE_STRAIGHT, straight_ohms, on_straight),
    ]


def _round_coax_rows(solver: _Solver) -> list[Row]:
    bend = solver.solve("coax_bend")
    bend_ohms = _impedance(bend)
    straight_ohms = _impedance(solver.solve("coax_straight"))
    eps_r = _matching_eps_r(bend)
    on_eps_r = on_matching_eps_r(
        _COAX_EPS_R,
        eps_r,
        printed_ohms=[_COAX_BEND],
        our_ohms=bend_ohms.value,
        vacuum_ohms=_COAX_VACUUM_OHMS,
        equation="(32)",
    )
    psi = eps_r.value**-0.5  # By (1). The root halves the relative error.
    psi_verdict = _COAX_PSI.verdict(Computed(psi, eps_r.margin / eps_r.value / 2))
    on_straight = on_closed_form(straight_ohms, _COAX_STRAIGHT_OHMS, "(32)")
    return [
        _element_row("Coax bend (27), Ω", _COAX_BEND, bend_ohms),
        _row("Coax, matching ε_r", _COAX_EPS_R, eps_r, on_eps_r),
        _row("Coax, ψ of that ε_r, m", _COAX_PSI, Computed(psi), psi_verdict, "ours is from (1)"),
        _element_row("Straight coax (31), Ω", _COAX_STRAIGHT, straight_ohms, on_straight),
    ]


def _square_coax_rows(solver: _Solver) -> list[Row]:
    straight_ohms = _impedance(solver.solve("square_straight"))
    bend_ohms = _impedance(solver.solve("square_bend"))
    layered = solver.solve("square_layered")
    on_layered = f"√(L/C) is {_impedance(layered).value:.3f} Ω"
    return [
        _handbook_row(straight_ohms),
        _element_row("Straight square coax (31), Ω", _SQUARE_STRAIGHT, straight_ohms),
        _element_row("Square coax bend (27), Ω", _SQUARE_BEND, bend_ohms),
        _element_row("Five-layer square bend (20), Ω", _SQUARE_LAYERED, _nominal_impedance(layered), on_layered),
    ]


def _handbook_row(solved_ohms: Computed) -> Row:
    """Judge the printed value of (33) under each coefficient of C, and the fit itself against our solve."""
    fit = Computed(handbook_square_coax(_COAX_RATIO, _COAX_EPS_R.value))
    as_misprinted = Computed(handbook_square_coax(_COAX_RATIO, _COAX_EPS_R.value, _MISPRINTED_C.value))
    on_coefficient = (
        f"{_SQUARE_HANDBOOK.verdict(fit)} with {_HANDBOOK_C.text}C in (33), "
        f"where the note's {_MISPRINTED_C.text}C gives {as_misprinted.value:.2f} Ω"
    )
    name = "Straight square coax, handbook (33), Ω"
    return _row(name, _SQUARE_HANDBOOK, fit, on_coefficient, on_fit(fit.value, solved_ohms))


def _appendix_rows() -> list[Row]:
    remark = "Not reproducible: the note does not give this geometry"
    return [
        _row("Appendix A, straight approximation, Ω", _APPENDIX_STRAIGHT, None, remark),
        _row("Appendix A, layered (20), Ω", _APPENDIX_LAYERED, None, remark),
        _row("Appendix A, graded (27), Ω", _APPENDIX_GRADED, None, remark),
    ]


def _stripline_rows(solver: _Solver) -> list[Row]:
    """Make the three comparisons of Appendix A on a stripline whose dimensions are known."""
    layered = load(shipped()["stripline_layered_bend"])
    keys = layered.to_dict()
    slab = keys["dielectric"][0] | {"eps_r": "(psi_max/psi)^2"}  # Written out, since "graded" needs a bend.
    straight = Case(**keys | {"bend": None, "dielectric": [slab]})
    graded = Case(**keys | {"domain": keys["domain"] | {"eps_r": "graded"}, "dielectric": []})

    straight_ohms = _impedance(solver.solve(straight))
    layered_ohms = _nominal_impedance(solver.solve(layered))
    graded_ohms = _impedance(solver.solve(graded))
    return [
        _row("Our stripline, straight approximation, Ω", None, straight_ohms, "Ours: the same layers, run straight"),
        _row("Our stripline, layered (20), Ω", None, layered_ohms, "Ours: stripline_layered_bend"),
        _row("Our stripline, graded (27), Ω", None, graded_ohms, "Ours: the whole fill obeys (1)"),
    ]


def _impedance(result: Result) -> Computed:
    assert result.impedance_ohm is not None
    return Computed(result.impedance_ohm, result.error_bound)


def _nominal_impedance(result: Result) -> Computed:
    assert result.nominal_impedance_ohm is not None
    return Computed(result.nominal_impedance_ohm, result.error_bound)


def _matching_eps_r(result: Result) -> Computed:
    assert result.matched_eps_r is not None
    return Computed(result.matched_eps_r, _MATCHING_ERROR_FACTOR * result.error_bound)


def _element_row(name: str, printed: Printed, ours: Computed, *further_remarks: str) -> Row:
    """Return the row of an impedance that the note found by finite elements."""
    return _row(name, printed, ours, on_linear_elements(printed, ours, _LARGEST_SHORTFALL), *further_remarks)


def _row(name: str, printed: Printed | None, ours: Computed | None, *remarks: str) -> Row:
    return Row(
        name=name,
        printed=printed.value if printed else None,
        computed=ours.value if ours else None,
        difference=printed.value / ours.value - 1 if printed and ours else None,
        error_bound=ours.error_bound if ours else None,
        remark="; ".join(remarks),
    )
