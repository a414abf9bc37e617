"""Cross-sections for the tests: builders, and seeded random ones."""

import re

import numpy as np

import bendz_fem as bz

SPACES = ("round", "box", "half-space", "open")
_CLOSED = ["circle", "ellipse", "rectangle", "rectangle", "polygon"]
_COLLISION = re.compile("touches or overlaps|lies outside the domain|crosses or touches itself")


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


def changed(original, *, domain=None, **keys):
    """Return a case, or a shipped one, with other keys at its top or in its domain."""
    old = bz.load(original).to_dict()
    return bz.Case(**old | {"domain": old["domain"] | (domain or {})} | keys)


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


def _random_keys(rng, signals, space, bent, dielectric_count):
    on_grid = rng.random() < 0.6
    walls = [wall for wall in ("left", "right", "top") if rng.random() < 0.3]
    domains = {"round": circle(12, 5, 7), "box": box(6, 0, 18, 10, magnetic=walls)}
    spare_roles = [str(role) for role in rng.choice(["ground", "floating"], rng.integers(3))]
    roles = ["signal"] * signals + spare_roles
    if space == "open":
        roles.append("ground")
    conductors = [
        _random_shape(rng, 1.5, [*_CLOSED, "strip"], on_grid) | {"name": f"c{number}", "role": role}
        for number, role in enumerate(roles, 1)
    ]
    dielectrics = [
        _random_shape(rng, 5, _CLOSED, on_grid) | {"eps_r": round(rng.uniform(1.5, 12), 2)}
        for _ in range(dielectric_count)
    ]
    if dielectrics and bent and rng.random() < 0.4:
        dielectrics[0] |= {"eps_r": "graded", "layers": int(rng.integers(2, 5))}
    return {
        "units": "mm",
        "bend": {"psi_max": 25} if bent else None,
        "domain": domains.get(space, {"shape": space}) | {"eps_r": 1.3},
        "dielectric": dielectrics,
        "conductor": conductors,
    }


def random_case(seed, *, signals=1, fill=None, bent=None, space=None):
    """Return a random case. `fill` puts one eps_r everywhere; otherwise there are several dielectrics.

    Unless they are given, the kind of space and whether it is bent follow from the seed, so that any eight seeds in a
    row cover them all. Only the shapes are drawn again, and only if they collide: any other refusal is an error.
    """
    rng = np.random.default_rng(seed)
    space = space or SPACES[seed % 4]
    bent = seed % 8 >= 4 if bent is None else bent
    for _ in range(200):
        keys = _random_keys(rng, signals, space, bent, 0 if fill else rng.integers(4))
        if fill:
            keys["domain"]["eps_r"] = fill
        try:
            return bz.Case(**keys)
        except bz.CaseError as error:
            if not _COLLISION.search(str(error)):
                raise
    raise AssertionError(f"seed {seed} gave no shapes that fit together")
