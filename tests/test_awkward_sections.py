"""Valid cross-sections that are hard to mesh: thin coats, near misses, cusps, the axis, and strong contrast."""

import cmath
import math

import numpy as np
import pytest
from comparing import approx, holds, overlap
from sections import box, case, circle, strip

import bendz_fem as bz
from bendz_fem.base.constants import Z0


def ellipse(x, y, a, b, **keys):
    return {"shape": "ellipse", "center": [x, y], "radii": [a, b], **keys}


def polygon(points, **keys):
    return {"shape": "polygon", "points": [[point.real, point.imag] for point in points], **keys}


def solved(*arguments, tol=1e-6, **keys):
    result = bz.solve(case(*arguments, **keys), tol=tol)
    assert result.converged
    return result


def in_series(radii, eps_r):
    """The impedance of concentric, or confocal, layers. For an ellipse the radius is the sum of its two."""
    widths = np.diff(np.log(radii))
    return Z0 / (2 * math.pi) * math.sqrt(widths.sum() * (widths / eps_r).sum())


def coated_coax(thickness, tol=1e-6):
    return solved(circle(0, 0, 3), circle(0, 0, 1), dielectric=[circle(0, 0, 3 - thickness, eps_r=81)], tol=tol)


@pytest.mark.parametrize(("thickness", "tol"), [(1e-2, 1e-9), (1e-4, 1e-9), (3e-6, 1e-9), (1e-7, 1e-6)])
def test_a_thin_gap_round_a_coax_is_a_capacitor_in_series(thickness, tol):
    assert holds(coated_coax(thickness, tol), in_series([1, 3 - thickness, 3], [81, 1]))


def test_the_cost_of_a_coat_does_not_depend_on_its_thickness():
    assert coated_coax(1e-7).dofs < 1.5 * coated_coax(1e-3).dofs


def test_a_fine_mesh_of_a_coated_coax_keeps_its_accuracy():
    coated = case(circle(0, 0, 3), circle(0, 0, 1), dielectric=[circle(0, 0, 3 - 3e-6, eps_r=2.1)])
    result = bz.solve(coated, order=2, mesh_size=0.035)
    assert result.dofs > 150_000  # Multigrid would take over here, and stall in the thin cells.
    assert result.error_bound < 1e-8
    assert holds(result, in_series([1, 3 - 3e-6, 3], [2.1, 1]))


def test_a_stack_of_coats_of_very_different_thickness():
    radii = [1, 1 + 1e-6, 1.001, 1.00101, 3]
    eps_r = [2, 9, 3, 81]
    coats = [circle(0, 0, radius, eps_r=value) for radius, value in zip(radii[1:], eps_r, strict=True)]
    result = solved(circle(0, 0, 3), circle(0, 0, 1), dielectric=coats[::-1], tol=1e-8)
    assert holds(result, in_series(radii, eps_r))
    assert result.dofs < 5000


@pytest.mark.parametrize("thickness", [1e-3, 1e-6])
def test_a_thin_coat_on_an_ellipse(thickness):
    heights = np.array([0.6, 0.6 + thickness, 3])
    widths = np.hypot(heights, 1.5)
    core, coat, shield = (ellipse(0, 0, a, b) for a, b in zip(widths, heights, strict=True))
    result = solved(shield | {"eps_r": 81}, core, dielectric=[coat | {"eps_r": 1}])
    assert holds(result, in_series(widths + heights, [1, 81]))
    assert result.dofs < 10_000


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_a_thin_eccentric_gap_between_two_metals(gap):
    shield = 1 + gap
    offset = 0.6 * gap
    excess = ((shield - 1) ** 2 - offset**2) / (2 * shield)  # cosh x - 1, without cancelling.
    truth = Z0 / (2 * math.pi) * 2 * math.asinh(math.sqrt(excess / 2))
    result = solved(circle(0, 0, shield), circle(0.6 * offset, 0.8 * offset, 1))
    assert holds(result, truth)
    assert result.dofs < 3000


def test_the_peak_field_and_the_loss_in_a_thin_coat():
    radii = [1, 1 + 1e-5, 3]
    shield = circle(0, 0, 3, eps_r=81)
    coated = case(shield, circle(0, 0, 1), dielectric=[circle(0, 0, radii[1], eps_r=2, loss_tangent=0.01)])
    result = bz.solve(coated, freq=1e9)
    elastances = np.diff(np.log(radii)) / [2, 81]
    assert result.peak_field_v_per_m == approx(1e3 / 2 / elastances.sum(), rel=1e-3)
    in_coat = elastances[0] / elastances.sum()
    assert result.conductance_s[0][0] == approx(2e9 * math.pi * result.capacitance_f[0][0] * 0.01 * in_coat, rel=1e-3)


@pytest.mark.parametrize("inner", [1e-2, 1e-6])
def test_plates_that_reach_nearly_to_the_axis(inner):
    domain = box(inner, 0, 4, 3, magnetic=["left", "right"], eps_r="graded")
    result = solved(domain, strip([inner, 3], [4, 3]), bend={"psi_max": 5})
    assert holds(result, Z0 * 3 / (5 * math.log(4 / inner)))
    assert result.dofs < 15_000


@pytest.mark.parametrize("inner", [1e-2, 1e-6])
def test_a_metal_wall_close_to_the_axis(inner):
    domain = box(inner, 0, 4, 3, magnetic=["top", "bottom"], eps_r=2)
    result = solved(domain, strip([4, 0], [4, 3]), bend={"angle": 90})
    assert holds(result, Z0 / 3 * math.sqrt((16 - inner**2) / 2 * math.log(4 / inner) / 2))
    assert result.dofs < 15_000


def test_a_tube_close_to_the_axis_of_an_open_bend_is_nearly_a_rod():
    def with_ground(inner):
        return solved("open", box(inner, 0, 1, 4, role="ground"), circle(3, 2, 1), bend={"angle": 90})

    thin = with_ground(1e-5)
    assert overlap(thin, with_ground(1e-4))  # The flux through the bore goes as its area.
    assert thin.dofs < 20_000


@pytest.mark.parametrize("contrast", [30, 1200, 1e6])
def test_a_chequerboard_has_the_geometric_mean_of_its_permittivities(contrast):
    """Keller's theorem. The exponent at the middle is about 1.3 / √contrast."""
    squares = [box(0, 0, 1, 1, eps_r=contrast), box(1, 1, 2, 2, eps_r=contrast)]
    result = solved(box(0, 0, 2, 2, magnetic=["left", "right"]), strip([0, 2], [2, 2]), dielectric=squares)
    assert holds(result, Z0 / contrast**0.25)


def test_a_ceramic_corner_that_touches_metal():
    keys = {"dielectric": [box(1, 0, 3, 1, eps_r=1200)], "conductivity": 5.8e7}
    result = bz.solve(case(box(-5, 0, 5, 5), box(-1, 1, 1, 2), **keys), freq=1e9)
    assert result.converged
    assert holds(result, 21.69025, slack=1e-6)
    assert result.warning_codes == ["point_contact", "peak_unbounded"]
    exponent = math.sqrt(8 / 1200) / math.pi  # The least root of cot(α π/2) = ε tan(α π/4).
    assert f"(1, 1) mm, and {1e-6 ** (2 * exponent):.0%} of the energy" in result.warnings[0]


@pytest.mark.parametrize("degrees", [10, 45, 123])
def test_insulation_that_overlaps_by_a_rounding_error(degrees):
    def pair(center):
        ends = [(center.real, center.imag), (-center.real, -center.imag)]
        insulation = [circle(*end, 0.5, eps_r=2.3) for end in ends]
        wires = (circle(*ends[0], 0.3), circle(*ends[1], 0.3, role="ground"))
        return solved(circle(0, 0, 1.2), *wires, dielectric=insulation)

    assert overlap(pair(0.4999994 + 0j), pair(cmath.rect(0.4999994, math.radians(degrees))))


def test_an_oval_with_nearly_the_curvature_of_the_shield_that_it_touches():
    heights = math.sqrt(8) + np.array([-1e-3, 0, 2e-4, 1e-3])
    ovals = [ellipse(2, 0, 2, height, eps_r=3) for height in heights]
    impedances = [solved(circle(0, 0, 4), circle(-2, 0, 0.5), dielectric=[oval]).impedance_ohm for oval in ovals]
    assert impedances == approx(np.interp(heights, heights[[0, -1]], [impedances[0], impedances[-1]]), rel=1e-6)
    assert impedances == sorted(impedances, reverse=True)


@pytest.mark.parametrize("lift", [1j, 1], ids=["on the plane", "against the axis"])
def test_a_cusp_on_the_axis(lift):
    def with_ball(clearance):
        center = (10 + clearance) * lift + (0 if lift == 1j else 15j)
        ball = circle(center.real, center.imag, 10, eps_r=2.1)
        return solved("half-space", circle(30, 5, 1), dielectric=[ball], bend={"angle": 180})

    assert overlap(with_ball(0), with_ball(1e-6))


def test_a_very_gentle_open_bend_with_micron_features_is_a_straight_line():
    def trace_at(psi, **keys):
        layers = [box(psi - 3, 0, psi + 3, 1.5, eps_r=3), box(psi - 0.12, 1.5, psi + 0.12, 1.502, eps_r=3.5)]
        return solved("half-space", box(psi - 0.1, 1.5, psi + 0.1, 1.501), dielectric=layers, **keys)

    assert overlap(trace_at(0), trace_at(3e5, bend={"angle": 1}))


def set_against_a_wire(seed, turn):
    """Circles and blocks that touch a wire and each other, but for a misfit of any size; all times `turn`."""
    rng = np.random.default_rng(seed)
    shapes = []
    center = 0j
    radius = 1.0
    for _ in range(rng.integers(1, 4)):
        misfit = rng.choice([-1, 0, 1]) * 10 ** rng.uniform(-10, -3)
        size = rng.choice([rng.uniform(0.3, 2), radius * (1 + 10 ** rng.uniform(-5, -1))])
        way = cmath.rect(1, rng.uniform(0, math.tau))
        eps_r = rng.choice([2.1, 4.0])
        if rng.random() < 0.25:
            corners = center + way * (radius + misfit + size * np.array([-1j, 1 - 1j, 1 + 1j, 1j]))
            shapes.append(polygon(corners * turn, eps_r=eps_r))
            continue
        center += way * (rng.choice([radius + size, abs(radius - size)]) + misfit)
        radius = size
        placed = center * turn
        shapes.append(circle(placed.real, placed.imag, radius * abs(turn), eps_r=eps_r))
    return solved(circle(0, 0, 4 * abs(turn)), circle(0, 0, abs(turn)), dielectric=shapes, tol=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_shapes_that_nearly_touch_give_the_same_when_turned_and_scaled(seed):
    assert overlap(set_against_a_wire(seed, 1), set_against_a_wire(seed, cmath.rect(2.54, 1)))
