"""Current inside the metal, and roughness."""

import math

import gmsh
import numpy as np
import pytest
import tubes
from comparing import approx
from sections import box, case, changed, circle, random_case, strip
from tubes import COPPER, MU0

import bendz_fem as bz
from bendz_fem.base.gmsh_model import scratch_model
from bendz_fem.reading.case import layout_of

BAND = np.geomspace(1, 1e11, 23)


def series(study):
    """Return R and L of one signal, by frequency."""
    return np.ravel(study.resistance_ohm), np.ravel(study.inductance_h)


def assert_follows(study, resistance, inductance):
    assert study.error_estimate <= 1e-3
    assert series(study)[0] == approx(resistance, rel=study.error_estimate)
    assert series(study)[1] == approx(inductance, rel=study.error_estimate)


@pytest.mark.parametrize(("thickness", "mu_r"), [(0.125, 1), (0.002, 1), (None, 1), (0.3, 250)])
def test_a_coax_follows_schelkunoff_across_the_band(thickness, mu_r):
    wall = circle(0, 0, 1.5, wall_thickness=thickness, conductivity=3.5e7)
    study = bz.rlgc(case(wall, circle(0, 0, 0.4, mu_r=mu_r), conductivity=1e7), BAND)
    internal = tubes.wire(BAND, 0.4e-3, 1e7, mu_r) + tubes.shield(BAND, 1.5e-3, thickness and thickness * 1e-3, 3.5e7)
    assert_follows(study, *tubes.coax(BAND, internal, 0.4, 1.5))
    assert ("skin_depth" in study.warning_codes) == (thickness is None)


def test_a_tighter_tolerance_is_met_and_a_large_line_keeps_its_digits():
    study = bz.rlgc(case(circle(0, 0, 600, wall_thickness=8), circle(0, 0, 250), conductivity=COPPER), BAND, tol=2e-5)
    internal = tubes.wire(BAND, 0.25) + tubes.shield(BAND, 0.6, 8e-3)
    assert study.converged
    assert_follows(study, *tubes.coax(BAND, internal, 250, 600))


CORE = circle(0, 0, 0.39, net="wire", conductivity=5e6, mu_r=80)
PLATING = circle(0, 0, 0.4, net="wire", conductivity=6.1e7)


@pytest.mark.parametrize(
    "pieces", [(CORE, PLATING), (PLATING, CORE), (CORE, PLATING | {"holes": [circle(0, 0, 0.39)]})]
)
def test_plating_is_a_second_piece_of_a_net_however_it_is_drawn(pieces):
    frequencies = np.geomspace(100, 1e10, 9)
    internal = tubes.plated_wire(frequencies, 0.39e-3, 0.4e-3, of_core=5e6, of_plating=6.1e7, core_mu_r=80)
    assert_follows(bz.rlgc(case(circle(0, 0, 1.5), *pieces), frequencies), *tubes.coax(frequencies, internal, 0.4, 1.5))


def test_a_magnetic_sleeve_adds_only_its_own_inductance():
    line = case(circle(0, 0, 3), circle(0, 0, 1, conductivity=COPPER), dielectric=[circle(0, 0, 2, mu_r=7)])
    resistance, inductance = tubes.coax(BAND[:9], tubes.wire(BAND[:9], 1e-3), 1, 3)
    assert_follows(bz.rlgc(line, BAND[:9]), resistance, inductance + 6 * MU0 / math.tau * math.log(2))


def test_at_zero_hertz_a_bent_bar_has_the_resistance_of_its_paths_in_parallel():
    bars = box(2, 1, 30, 5, conductivity=COPPER), box(5, -4, 20, -1, role="ground", conductivity=3.5e7)
    study = bz.rlgc(case("open", *bars, bend={}), [0, 0.01])
    expected = 1 / (COPPER * 4e-3 * math.log(30 / 2)) + 1 / (3.5e7 * 3e-3 * math.log(20 / 5))
    assert series(study)[0] == approx([expected, expected], rel=1e-6)
    assert series(study)[1][0] == approx(series(study)[1][1], rel=1e-6)
    assert study.delay_s[0] is None


def test_two_wires_have_uniform_currents_at_zero_hertz_and_crowded_ones_at_a_terahertz():
    resistance, inductance = series(bz.rlgc(bz.load("twin_wire", d=1.2), [0, 1e12]))
    assert resistance[0] == approx(2 / (COPPER * math.pi * 0.5e-3**2), rel=1e-6)
    assert inductance[0] == approx(MU0 / math.pi * (math.log(1.2 / 0.5) + 1 / 4), rel=1e-4)
    surface_resistance = math.sqrt(math.pi * 1e12 * MU0 / COPPER)
    assert resistance[1] == approx(surface_resistance / (math.pi * 0.5e-3) / math.sqrt(1 - (1 / 1.2) ** 2), rel=1e-3)


ELL = {"shape": "polygon", "points": [[4, 0], [10, 0], [10, 3], [7, 3], [7, 6], [4, 6]]}
WIDER_ELL = {"shape": "polygon", "points": [[3.8, -0.2], [10.2, -0.2], [10.2, 3.2], [7.2, 3.2], [7.2, 6.2], [3.8, 6.2]]}


@pytest.mark.parametrize(("inner", "outer", "bend"), [(ELL, WIDER_ELL, None), (circle(6, 2, 2), circle(6, 2, 2.2), {})])
def test_a_wall_of_some_thickness_is_the_same_shield_drawn_in_open_space(inner, outer, bend):
    wire = circle(5.5, 1.5, 0.5)
    keys = {"conductivity": COPPER, "bend": bend}
    walled = bz.rlgc(case(inner | {"wall_thickness": 0.2}, wire, **keys), [0, 1e4, 1e6])
    drawn = bz.rlgc(case("open", wire, outer | {"role": "ground", "holes": [inner]}, **keys), [0, 1e4, 1e6])
    assert_follows(walled, *series(drawn))


def test_an_elliptical_wall_has_the_area_that_steiner_gives():
    wall = {"shape": "ellipse", "center": [0, 0], "radii": [3, 2], "wall_thickness": 0.1, "conductivity": COPPER}
    area = (15.865439589 * 0.1 + math.pi * 0.1**2) * 1e-6  # Perimeter times thickness, and a whole turn.
    assert bz.rlgc(case(wall, circle(1, 0, 0.5)), 0).resistance_ohm[0][0][0] == approx(1 / (COPPER * area), rel=1e-5)


def test_half_of_a_symmetric_line_has_twice_its_impedance():
    whole = case(box(-3, 0, 3, 2, wall_thickness=0.1), box(-1, 0.5, 1, 0.8), conductivity=COPPER)
    half = changed(whole, domain=box(0, 0, 3, 2, magnetic=["left"]))
    resistance, inductance = series(bz.rlgc(whole, [0, 1e5, 1e7]))
    assert_follows(bz.rlgc(half, [0, 1e5, 1e7]), 2 * resistance, 2 * inductance)


def test_a_ground_plane_is_the_limit_of_a_wide_plate():
    wire = circle(0, 0.3, 0.2)
    plane = case({"shape": "half-space", "wall_thickness": 0.05}, wire, conductivity=COPPER)
    plate = case("open", wire, box(-3000, -0.05, 3000, 0, role="ground"), conductivity=COPPER)
    assert_follows(bz.rlgc(plane, [2e4, 1e6, 1e8]), *series(bz.rlgc(plate, [2e4, 1e6, 1e8])))


def test_an_endless_ground_has_carsons_resistance_at_low_frequency():
    study = bz.rlgc(case({"shape": "half-space", "conductivity": 1e3}, circle(0, 1, 0.2)), [0, 0.01])
    assert study.resistance_ohm[1][0][0] == approx(math.tau * 0.01 * MU0 / 8, rel=study.error_estimate)
    assert (study.resistance_ohm[0], study.inductance_h[0]) == ([[0]], None)


def plates_mesh(folder):
    """Mesh two plates of width 2 and thickness 0.1, that are 1 apart."""
    with scratch_model({"Mesh.MeshSizeMax": 0.7}):
        occ = gmsh.model.occ
        occ.fragment([(2, occ.addRectangle(0, z, 0, 2, height)) for z, height in ((-0.1, 0.1), (0, 1), (1, 0.1))], [])
        occ.synchronize()
        for tag, name in enumerate(("low", "gap", "high"), 1):
            gmsh.model.addPhysicalGroup(2, [tag], name=name)
        face = gmsh.model.getEntitiesInBoundingBox(-1, 0.99, -1, 3, 1.01, 1, 1)
        gmsh.model.addPhysicalGroup(1, [tag for _, tag in face], name="face")
        gmsh.model.mesh.generate(2)
        gmsh.write(str(folder / "a.msh"))
    return folder / "a.msh"


def test_a_mesh_has_current_in_the_metal_that_it_holds(tmp_path):
    frequencies = np.geomspace(1e3, 1e10, 8)
    gamma = tubes.propagation(frequencies, COPPER)
    keys = {"units": "mm", "mesh": plates_mesh(tmp_path), "conductivity": COPPER}
    ground = {"name": "low", "role": "ground"}
    thick = gamma / COPPER / 2e-3
    plate = thick / np.tanh(gamma * 0.1e-3)
    for signal, internal in (("high", 2 * plate), ("face", plate + thick)):
        study = bz.rlgc(bz.Case(**keys, conductor=[{"name": signal}, ground]), frequencies)
        assert_follows(study, internal.real, internal.imag / (math.tau * frequencies) + MU0 / 2)
        assert ("skin_depth" in study.warning_codes) == (signal == "face")


@pytest.mark.parametrize("seed", range(8))
def test_a_random_line_is_passive_and_its_estimate_holds(seed):
    keys = random_case(seed, signals=1 + seed % 2, fill=1.0).to_dict()
    for number, conductor in enumerate(keys["conductor"]):
        if conductor["shape"] != "strip":
            conductor["conductivity"] = 1e7 * (1 + number)
    line = bz.Case(**keys | {"domain": keys["domain"] | ({} if seed % 4 == 3 else {"conductivity": 2e7})})
    study = bz.rlgc(line, "1kHz:1MHz:7:log")
    resistance = np.array(study.resistance_ohm)
    inductance = np.array(study.inductance_h)
    # In any network of resistors and inductors, R rises with frequency and L falls, towards that of perfect metal.
    assert np.linalg.eigvalsh(np.diff(resistance, axis=0, prepend=0)).min() > 0
    assert np.linalg.eigvalsh(-np.diff([*inductance, bz.solve(line).inductance_h], axis=0)).min() > 0
    alone = bz.rlgc(line, study.frequencies_hz[3], tol=2e-4)
    scale = np.sqrt(np.outer(np.diag(resistance[3]), np.diag(resistance[3])))
    assert np.abs((alone.resistance_ohm[0] - resistance[3]) / scale).max() <= study.error_estimate


@pytest.mark.parametrize(
    ("roughness", "factor"),
    [("1 um", 1.94977 + 0.14227j), ({"radius": "0.5 um", "area_ratio": "14*pi/9"}, 4.81035 + 1.51614j)],
)
def test_roughness_multiplies_the_impedance_of_the_metal_and_leaves_zero_hertz_alone(roughness, factor):
    line = case(circle(0, 0, 1.5, wall_thickness=0.1), circle(0, 0, 0.4), conductivity=COPPER, roughness=roughness)
    resistance, inductance = series(bz.rlgc(line, [0, 1e10]))
    internal = factor * (tubes.wire(1e10, 0.4e-3) + tubes.shield(1e10, 1.5e-3))
    assert resistance[1] == approx(internal.real, rel=1e-3)
    assert inductance[1] - MU0 / math.tau * math.log(1.5 / 0.4) == approx(internal.imag / math.tau / 1e10, rel=1e-3)
    assert resistance[0] == approx(1e6 / (COPPER * math.pi) * (1 / 0.4**2 + 1 / (1.6**2 - 1.5**2)), rel=1e-6)


def test_a_rough_bottom_counts_by_the_current_on_it():
    def plates(**keys):
        upper = box(-1, 1, 6, 1.5, **keys)
        return case(box(0, 0, 5, 3, magnetic=["left", "right", "top"]), upper, conductivity=COPPER)

    def resistance(line):
        return bz.solve(line, freq=1e10).resistance_ohm[0][0]

    face = math.sqrt(math.pi * 1e10 * MU0 / COPPER) / 5e-3
    assert resistance(plates(bottom_roughness="1 um")) == approx(face * (1 + 1.94977 - 0.14227), rel=1e-3)
    assert resistance(plates(roughness="1 um", bottom_roughness=0)) == approx(2 * face, rel=1e-3)


@pytest.mark.parametrize(("space", "bend"), [("box", None), ("half-space", {})])
def test_the_share_of_a_surface_with_sharp_corners_obeys_wheelers_rule(space, bend):
    from bendz_fem.physics.losses.surfaces import surface_shares

    rough = {"conductivity": COPPER, "roughness": "1 um"}

    def line(recess):
        domain = box(5, 0, 15, 6) if space == "box" else "half-space"
        return case(domain, box(9 + recess, 1 + recess, 11 - recess, 1.3 - recess, **rough), bend=bend)

    smaller, larger = (bz.solve(line(step), tol=1e-9).inductance_h[0][0] for step in (1e-3, -1e-3))
    (share,) = surface_shares(layout_of(line(0))).value.values()
    assert share[0, 0] == approx((smaller - larger) / 2e-6 / MU0, rel=1e-3)


def test_resistance_is_unbounded_on_a_strip_but_not_on_a_plate():
    thin = case(box(-5, -1, 5, 1), strip([-1, 0], [1, 0]), conductivity=COPPER)
    for line in (thin, changed(thin, domain=box(-5, 0, 5, 1, magnetic=["bottom"]))):
        result = bz.solve(line, freq=1e9)
        assert result.resistance_ohm is result.conductor_loss_db is None
        assert "resistance_unbounded" in result.warning_codes
    assert bz.rlgc(thin, 1e9).resistance_ohm == [None]
    plates = case(box(0, 0, 5, 1, magnetic=["left", "right"]), strip([0, 1], [5, 1]), conductivity=COPPER)
    surface_resistance = math.sqrt(math.pi * 1e9 * MU0 / COPPER)
    assert bz.solve(plates, freq=1e9).resistance_ohm[0][0] == approx(2 * surface_resistance / 5e-3, rel=1e-3)


def test_what_roughness_adds_does_not_depend_on_the_other_conductor():
    def added(**wall):
        smooth, rough = (
            bz.solve(case(circle(0, 0, 1.5, **wall), circle(0, 0, 0.4, conductivity=COPPER, roughness=rms)), freq=1e10)
            for rms in (0, "1 um")
        )
        return rough.resistance_ohm[0][0] - smooth.resistance_ohm[0][0]

    assert added(conductivity=1e6, wall_thickness=1e-3) == approx(added(), rel=1e-3)


def test_roughness_under_plating_is_named_as_left_out():
    line = case(circle(0, 0, 1.5), CORE | {"roughness": "1 um"}, PLATING)
    assert "rough_plating" in bz.solve(line, freq=1e9).warning_codes


def test_each_wire_keeps_its_core_through_a_mirrored_bend():
    def pair(angle, *cores):
        wires = circle(26, 0, 1, net="a", conductivity=1e5), circle(34, 0, 1, net="b", conductivity=1e5)
        return case(circle(30, 0, 10), *wires, *cores, bend={}, route=[{"bend": angle}])

    cores = circle(26, 0, 0.8, net="a", conductivity=COPPER), circle(34, 0, 0.8, net="b", conductivity=1e6)
    mirrored = bz.network(pair(-90, *cores), 0, model="line").s[0]
    swapped = bz.network(
        pair(90, cores[0] | {"conductivity": 1e6}, cores[1] | {"conductivity": COPPER}), 0, model="line"
    )
    assert mirrored[[0, 1], [0, 1]] == approx(swapped.s[0][[1, 0], [1, 0]], rel=1e-6)
    with pytest.raises(bz.CaseError, match="inside as well"):
        bz.network(pair(-90, cores[0]), 0, model="line")


def test_a_conductivity_that_means_perfect_is_perfect():
    assert bz.rlgc(case(circle(0, 0, 3), circle(0, 0, 1), conductivity=1e30), [0, 1e9]).resistance_ohm == [[[0]]] * 2


def test_a_corner_near_the_tip_of_a_flat_ellipse_leaves_room_inside_it():
    wire = {
        "shape": "ellipse",
        "center": [8.872961821191165, 3.751169460742923],
        "radii": [0.8596616132997046, 0.185986381347788],
    }
    bead = circle(9.535120328282517, 4.019075574185133, 0.2079426158066674, mu_r=5)
    line = case(box(6, 0, 18, 10), wire | {"conductivity": COPPER}, dielectric=[bead], bend={})
    assert bz.rlgc(line, [0, 1e6]).converged
