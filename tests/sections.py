"""Cross-sections for the tests: builders, and seeded random ones."""

import numpy as np

import bendz_fem as bz


def circle(x, y, radius, **keys):
    return {"shape": "circle", "center": [x, y], "radius": radius, **keys}


def box(x0, y0, x1, y1, **keys):
    return {"shape": "rectangle", "corners": [[x0, y0], [x1, y1]], **keys}


def strip(*points, **keys):
    return {"shape": "strip", "points": list(points), **keys}


def case(domain, *conductors, **keys):
    """Build a case in millimetres, naming the conductors that have no name."""
    domain = {"shape": domain} if isinstance(domain, str) else domain
    named = [{"name": f"c{number}", **conductor} for number, conductor in enumerate(conductors, 1)]
    return bz.Case(**{"units": "mm", "domain": domain, "conductor": named, **keys})


def holds(result, truth, slack=0.0):
    low, high = result.impedance_bounds_ohm
    return low <= truth * (1 + slack) and truth * (1 - slack) <= high


def _random_shape(rng, size, kinds, on_grid):
    """On a grid, shapes often touch, share edges and meet at tangents."""

    def draw(low, high):
        value = rng.uniform(low, high)
        return max(round(2 * value) / 2, 0.5) if on_grid else value

    x, y, w, h = draw(8, 16), draw(2, 8), draw(0.15, size), draw(0.15, size)
    match rng.choice(kinds):
        case "circle":
            return circle(x, y, w)
        case "ellipse":
            return {"shape": "ellipse", "center": [x, y], "radii": [w, h]}
        case "rectangle":
            return box(x - w, y - h, x + w, y + h, corner_radius=min(w, h) * rng.choice([0, 0, 0.3, 1]))
        case "strip":
            return strip([x - w, y, rng.choice([0, 0.3])], [x + w, y + rng.choice([0, h])])
    angles = (np.arange(n := rng.integers(3, 7)) + rng.uniform(0, 0.6, n)) * 2 * np.pi / n
    points = [[x + w * np.cos(a), y + h * np.sin(a), rng.choice([0, 0, 0.15, -0.1])] for a in angles]
    return {"shape": "polygon", "points": points}


def random_case(seed, *, signals=1, fill=None, bent=None):
    """Return a valid random case. `fill` puts one eps_r everywhere; otherwise there are several dielectrics."""
    rng = np.random.default_rng(seed)
    closed = ["circle", "ellipse", "rectangle", "rectangle", "polygon"]
    while True:
        on_grid, is_bent = rng.random() < 0.6, rng.random() < 0.5 if bent is None else bent
        walls = [wall for wall in ("left", "right", "top") if rng.random() < 0.3]
        domains = [circle(12, 5, 7), box(6, 0, 18, 10, magnetic=walls), {"shape": "half-space"}, {"shape": "open"}]
        domain = domains[rng.integers(4)] | {"eps_r": fill or 1.3}
        roles = ["signal"] * signals + list(rng.choice(["ground", "floating"], rng.integers(3)))
        conductors = [_random_shape(rng, 1.5, [*closed, "strip"], on_grid) | {"role": str(role)} for role in roles]
        dielectrics = [
            _random_shape(rng, 5, closed, on_grid) | {"eps_r": round(rng.uniform(1.5, 12), 2)}
            for _ in range(0 if fill else rng.integers(4))
        ]
        if dielectrics and is_bent and rng.random() < 0.4:
            dielectrics[0] |= {"eps_r": "graded", "layers": int(rng.integers(2, 5))}
        try:
            return case(domain, *conductors, dielectric=dielectrics, bend={"psi_max": 25} if is_bent else None)
        except bz.CaseError:
            continue
