"""Round the corners of a contour with tangent arcs."""

from __future__ import annotations

import cmath
import math

from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.crossings import joined
from bendz_fem.geometry.curves import Arc, Curve, cross, dot
from bendz_fem.geometry.shapes import Contour, place


def rounded(contour: Contour, radius: float) -> Contour:
    """Replace every corner by a tangent arc."""
    sides = list(contour)
    size = sum(curve.length for curve in sides)
    for i in range(len(sides) - 1, -1, -1):
        if len(sides) > 2 and (whole := joined(sides[i - 1], sides[i], 1e-9 * size)):
            sides[i - 1] = whole
            del sides[i]
    fillets = [_fillet(sides[i - 1], curve, radius) for i, curve in enumerate(sides)]
    result: list[Curve] = []
    for curve, (_, arc, t0), (t1, _, _) in zip(sides, fillets, fillets[1:] + fillets[:1], strict=True):
        if not -1e-9 <= t0 <= t1 + 1e-9 <= 1 + 2e-9:
            raise CaseError(f"{radius:g} does not fit on the side from {place(curve.ends[0])}; make it smaller")
        result += [arc] if arc else []
        result += [curve.part(t0, t1)] if t1 - t0 > 1e-9 else []
    return tuple(result)


def _fillet(before: Curve, after: Curve, radius: float) -> tuple[float, Arc | None, float]:
    """Return where the arc leaves one side, the arc, and where it joins the next."""
    turn = cmath.phase(after.direction(0.0) / before.direction(1.0))
    if abs(turn) < 1e-9:
        return 1.0, None, 0.0
    inward, reach = 1j * math.copysign(radius, turn), radius * math.tan(abs(turn) / 2)
    s, t = 1 - reach / before.length, reach / after.length
    for _ in range(40):  # Newton's method makes the centres offset from both sides agree; exact at once for lines.
        center = before.at(s) + inward * before.direction(s)
        miss = after.at(t) + inward * after.direction(t) - center
        if abs(miss) <= 1e-14 * (abs(center) + radius + reach):
            start, end = before.at(s), after.at(t)
            sweep = math.atan2(cross(start - center, end - center), dot(start - center, end - center))
            return s, Arc.about(complex(center), complex(start), sweep), t
        ds, dt = (c.at(x, 1) * (1 - inward.imag * c.curvature(x)) for c, x in ((before, s), (after, t)))
        if cross(ds, dt) == 0:
            break
        s, t = s + cross(miss, dt) / cross(ds, dt), t + cross(miss, ds) / cross(ds, dt)
    raise CaseError(f"{radius:g} does not fit in the corner at {place(after.ends[0])}; make it smaller")
