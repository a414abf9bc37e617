"""`paper`: every figure that Sensor and Simulation Note 428 prints, beside ours."""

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

_LOW = "Low, as linear elements on a coarse mesh are"


def handbook_square_coax(ratio: float, eps_r: float) -> float:
    """The note's (33), with the handbook's 0.12 C where the note prints .012 C."""
    a, b, c = ((1 + k * ratio**-n) / (1 - k * ratio**-n) for k, n in ((0.405, 4), (0.163, 8), (0.067, 12)))
    return (138 * math.log10(ratio) + 6.48 - 2.34 * a - 0.48 * b - 0.12 * c) / math.sqrt(eps_r)


def paper(*, tol: Quantity | None = None) -> Paper:
    """Compute each figure that the note prints, and repeat its Appendix A on a stripline of our own."""
    wanted = arguments.tolerance(tol)
    results: list[Result] = []

    def solved(case: Case | str) -> Result:
        results.append(solve(shipped()[case] if isinstance(case, str) else case, tol=wanted))
        return results[-1]

    def row(name: str, printed: float | None, computed: float | None, remark: str) -> Row:
        difference = printed / computed - 1 if printed and computed else None
        return Row(
            name=name, printed=printed, computed=computed, difference=difference, error_bound=None, remark=remark
        )

    def ours(name: str, printed: float | None, result: Result, remark: str, key: str = "impedance_ohm") -> Row:
        bound = 4 * result.error_bound if key == "matched_eps_r" else result.error_bound
        return Row(row(name, printed, getattr(result, key), remark), error_bound=bound)

    plates, coax, layered = solved("plate_bend"), solved("coax_bend"), solved("square_layered")
    matched = coax.matched_eps_r
    assert matched is not None
    stripline = load(shipped()["stripline_layered_bend"]).to_dict()
    straight = Case(
        **stripline | {"bend": None, "dielectric": [stripline["dielectric"][0] | {"eps_r": "(psi_max/psi)^2"}]}
    )
    graded = Case(**stripline | {"domain": stripline["domain"] | {"eps_r": "graded"}, "dielectric": []})
    missing = "Not reproducible: the note does not give this geometry"
    rows = (
        row("Plate bend, closed form (29), Ω", 10.51, Z0 * 0.05 / math.log(6), "Agrees"),
        ours("Plate bend (27), Ω", 10.52, plates, "Equals (29)"),
        ours("Plates, matching ε_r", 12.83, plates, "The note's follows from rounded values", "matched_eps_r"),
        ours("Straight plates (31), Ω", 10.52, solved("plate_straight"), "Equals (30)"),
        ours("Coax bend (27), Ω", 46.02, coax, _LOW),
        ours("Coax, matching ε_r", 8.998, coax, "High, because it follows from 46.02 Ω", "matched_eps_r"),
        row("Coax, ψ of that ε_r, m", 0.33, matched**-0.5, "From (1)"),
        ours("Straight coax (31), Ω", 45.96, solved("coax_straight"), f"{_LOW}; (32) agrees with ours"),
        row(
            "Straight square coax, handbook (33), Ω",
            47.19,
            handbook_square_coax(10, 8.998),
            "A fit, 0.75% low here; .012C should be 0.12C",
        ),
        ours("Straight square coax (31), Ω", 47.47, solved("square_straight"), _LOW),
        ours("Square coax bend (27), Ω", 47.23, solved("square_bend"), _LOW),
        ours(
            "Five-layer square bend (20), Ω",
            47.70,
            layered,
            f"{_LOW}; √(L/C) is {layered.impedance_ohm:.3f} Ω",
            "nominal_impedance_ohm",
        ),
        row("Appendix A, straight approximation, Ω", 27.93, None, missing),
        row("Appendix A, layered (20), Ω", 28.57, None, missing),
        row("Appendix A, graded (27), Ω", 26.44, None, missing),
        ours("Our stripline, straight approximation, Ω", None, solved(straight), "Ours: the same layers, run straight"),
        ours(
            "Our stripline, layered (20), Ω",
            None,
            solved(Case(**stripline)),
            "Ours: stripline_layered_bend",
            "nominal_impedance_ohm",
        ),
        ours("Our stripline, graded (27), Ω", None, solved(graded), "Ours: the whole fill obeys (1)"),
    )
    return Paper(rows, all(result.converged for result in results))
