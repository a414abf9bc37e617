"""Solving a half or a quarter of a symmetric cross-section, and leaving any other whole."""

import math

import meshio
import numpy as np
import pytest
import tubes
from comparing import approx, holds
from scipy.special import ellipk
from sections import box, case, circle, strip

import bendz_fem as bz
from bendz_fem.base.constants import Z0
from bendz_fem.model.symmetry import smallest_part
from bendz_fem.physics.statics import analysis
from bendz_fem.physics.statics.refine import solve_to
from bendz_fem.physics.statics.solution import Setting
from bendz_fem.reading.case import layout_of

SHIELD = box(4, -5, 16, 5)
WIRE = circle(10, 0, 1)
BEND = {"psi_max": 20}


def copies(section):
    return smallest_part(layout_of(section)).copies


def polygon(*points, **keys):
    return {"shape": "polygon", "points": list(points), **keys}


def stripline_ohms(width, spacing):
    modulus = 1 / math.cosh(math.pi * width / 2 / spacing)
    return Z0 / 4 * ellipk(modulus**2) / ellipk(1 - modulus**2)


CLOSED_FORMS = {
    "coax": (lambda: case(circle(3, 7, 5, eps_r=4), circle(3, 7, 1)), 4, Z0 / math.tau * math.log(5) / 2),
    "eccentric coax": (lambda: case(circle(0, 0, 5), circle(0, 2, 1)), 2, Z0 / math.tau * math.acosh(2.2)),
    "wire over ground": (lambda: case("half-space", circle(4, 3, 1)), 2, Z0 / math.tau * math.acosh(3)),
    "twin wire": (
        lambda: case("open", circle(-3, 1, 1), circle(3, 1, 1, role="ground")),
        2,
        Z0 / math.pi * math.acosh(3),
    ),
    "strip on one mirror and across the other": (
        lambda: case(box(-15, -1, 15, 1), strip([-1.5, 0], [1.5, 0])),
        4,
        stripline_ohms(3, 2),
    ),
    "floating tube": (
        lambda: case(circle(0, 0, 8), circle(0, 0, 1), circle(0, 0, 4, role="floating", holes=[circle(0, 0, 3)])),
        4,
        Z0 / math.tau * math.log(3 * 2),
    ),
}


@pytest.mark.parametrize(("build", "parts", "ohms"), CLOSED_FORMS.values(), ids=CLOSED_FORMS)
def test_a_part_brackets_the_closed_form_of_the_whole(build, parts, ohms):
    section = build()
    assert copies(section) == parts
    result = bz.solve(section)
    assert result.converged
    assert holds(result, ohms)


LEFT_WHOLE = {
    "wire off by a trillionth": lambda: case(SHIELD, circle(10, 1e-11, 1), bend=BEND),
    "radii a trillionth apart": lambda: case(
        SHIELD, circle(10, 2, 1, net="a"), circle(10, -2, 1 + 1e-11, net="a"), bend=BEND
    ),
    "signals that swap": lambda: case(SHIELD, circle(10, 2, 1), circle(10, -2, 1), bend=BEND),
    "signal and ground that swap": lambda: case(SHIELD, circle(10, 2, 1), circle(10, -2, 1, role="ground"), bend=BEND),
    "floating nets that swap": lambda: case(
        SHIELD, WIRE, circle(7, 3, 1, role="floating"), circle(7, -3, 1, role="floating"), bend=BEND
    ),
    "unlike metals": lambda: case(
        SHIELD, circle(10, 2, 1, net="a", conductivity=1e7), circle(10, -2, 1, net="a", conductivity=2e7), bend=BEND
    ),
    "unlike dielectrics": lambda: case(
        SHIELD, WIRE, dielectric=[box(6, 2, 8, 3, eps_r=2), box(6, -3, 8, -2, eps_r=3)], bend=BEND
    ),
    "unlike loss tangents": lambda: case(
        SHIELD, WIRE, dielectric=[box(6, 2, 8, 3, eps_r=2), box(6, -3, 8, -2, eps_r=2, loss_tangent=0.1)], bend=BEND
    ),
    "an interface on the mirror": lambda: case(SHIELD, WIRE, dielectric=[box(4, 0, 16, 5, eps_r=2)], bend=BEND),
    "one magnetic wall": lambda: case(SHIELD | {"magnetic": ["top"]}, WIRE, bend=BEND),
    "a formula in z": lambda: case(SHIELD | {"eps_r": "2 + z/100"}, WIRE, bend=BEND),
    "a formula in both": lambda: case(SHIELD | {"eps_r": "2 + x/100 + y/100"}, WIRE),
    "a slanted strip through the middle": lambda: case(SHIELD, strip([9, -1], [11, 1])),
    "arcs that bulge the same way": lambda: case(
        SHIELD, polygon([8, -1, 0.1], [12, -1], [12, 1, -0.1], [8, 1]), bend=BEND
    ),
    "a bend with only an upright mirror": lambda: case(SHIELD, circle(10, 2, 1), bend=BEND),
    "an open bend": lambda: case("open", WIRE, circle(15, 0, 1, role="ground"), bend=BEND),
}


@pytest.mark.parametrize("build", LEFT_WHOLE.values(), ids=LEFT_WHOLE)
def test_what_is_only_nearly_symmetric_is_left_whole(build):
    assert copies(build()) == 1


def test_a_misfit_of_round_off_joins_the_shape_margin():
    offset = 3e-14
    whole = layout_of(case(SHIELD, circle(10, 2 + offset, 1, net="a"), circle(10, -2, 1, net="a"), bend=BEND))
    half = smallest_part(whole)
    assert half.copies == 2
    assert half.shape_error >= whole.shape_error + 0.9 * offset


def symmetric_case(seed):
    """Two signals on the mirror z = 0, with pairs of dielectrics and of floating or grounded metal about it."""
    rng = np.random.default_rng(seed)
    domain = [SHIELD | {"magnetic": ["top", "bottom"]}, circle(10, 0, 7), "open"][seed % 3]
    x, y, w = rng.uniform([7, 2.5, 0.4], [13, 3.5, 1])
    signals = [strip([6, 0], [8, 0]), polygon([10, 0], [11, -w], [12, 0], [11, w])]
    role = "ground" if domain == "open" else "floating"
    pair = [circle(x, side * y, w, role=role, net="pair") for side in (1, -1)]
    fills = [box(x - 2, -y, x + 1, y, eps_r=rng.uniform(2, 9)), circle(13, 0, 2, eps_r=2.5)]
    return case(domain, *signals, *pair, dielectric=fills, bend=BEND if seed % 2 and domain != "open" else None)


def assert_agrees_with_whole(section):
    whole = layout_of(section)
    part = smallest_part(whole)
    assert part.copies > 1
    one, other = (
        analysis.findings(solve_to(layout, 1e-5, Setting()), 1e-5, is_fixed=False) for layout in (whole, part)
    )
    for name in ("electric", "magnetic"):
        first, second = getattr(one.energies, name), getattr(other.energies, name)
        assert np.linalg.eigvalsh(first.upper - second.lower).min() > 0
        assert np.linalg.eigvalsh(second.upper - first.lower).min() > 0
    assert other.warnings == one.warnings
    assert other.unbounded_peak == one.unbounded_peak


@pytest.mark.parametrize("seed", range(6))
def test_a_half_and_the_whole_have_overlapping_brackets_and_the_same_warnings(seed):
    assert_agrees_with_whole(symmetric_case(seed))


def test_a_formula_without_the_flipped_coordinate_is_halved():
    assert_agrees_with_whole(case(SHIELD | {"eps_r": "2 + abs(psi - 7)"}, WIRE, bend=BEND))


def test_a_corner_on_the_mirror_is_named_although_its_singular_term_is_odd():
    assert_agrees_with_whole(case(SHIELD, WIRE, dielectric=[polygon([13, 0], [16, -3], [16, 3], eps_r=9)], bend=BEND))
    notch = polygon([13, 0], [16, -3], [16, 3], eps_r=1)
    assert_agrees_with_whole(case(SHIELD | {"eps_r": 9}, WIRE, dielectric=[notch], bend=BEND))


def test_the_losses_and_the_peak_field_are_those_of_the_whole():
    lossy = circle(0, 0, 5, eps_r=2, loss_tangent=0.01)
    result = bz.solve(case(lossy, circle(0, 0, 1, conductivity=1e7)), freq=1e9)
    assert result.resistance_ohm[0][0] == approx(tubes.wire(1e9, 1e-3, 1e7).real, rel=1e-3)
    assert result.conductance_s[0][0] == approx(math.tau * 1e9 * 0.01 * result.capacitance_f[0][0], rel=1e-3)
    assert result.peak_field_v_per_m == approx(1e3 / math.log(5), rel=1e-3)


def test_exported_fields_cover_the_whole_once(tmp_path):
    bz.solve(case(SHIELD, box(9, -2, 11, 2)), tol=1e-3, fields=tmp_path / "f.vtu")
    mesh = meshio.read(tmp_path / "f.vtu")
    a, b, c = (1e3 * mesh.points[mesh.cells_dict["triangle"]]).transpose(1, 0, 2)
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == approx(12 * 10 - 2 * 4, rel=1e-3)
    assert 1e3 * mesh.points.mean(axis=0) == approx([10, 0, 0], abs=1e-3)


def test_chosen_elements_cover_the_whole():
    layout = layout_of(case(SHIELD, WIRE))
    assert analysis.solve(layout, 1e-2, None, None, Setting()).cells.patches.layout.copies == 4
    for tol, order, mesh_size in ((None, 2, None), (1e-2, 2, None), (None, None, 3.0)):
        assert analysis.solve(layout, tol, order, mesh_size, Setting()).cells.patches.layout is layout
