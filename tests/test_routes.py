"""Routes and feeds: how their sections join, and what is refused."""

import math

import numpy as np
import pytest
import skrf
from comparing import approx
from sections import box, case, changed, circle, strip

import bendz_fem as bz
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.line.blocks import Block, End, Grouping, junction_voltages

C0 = 299792458
S_BEND = [{"bend": 90}, {"straight": 5}, {"bend": -90}]


def coax(**keys):
    parameters = {"a": 2, "b": 10, "x": 0}
    shapes = circle(30, 0, "b", eps_r="graded"), circle("30 + x", 0, "a")
    return case(*shapes, parameters=parameters, bend={"psi_max": 55}, **keys)


def test_two_half_bends_equal_one():
    # Mirrored and turned right over, the second half is the same bend, but it is solved as another and joined on.
    halves = changed("plate_bend", route=[{"bend": 45}, {"bend": -45, "roll": 180}])
    whole = bz.network("plate_bend", [60e6, 80e6], feed_eps_r=12.83)
    assert bz.network(halves, [60e6, 80e6], feed_eps_r=12.83).s == approx(whole.s, abs=1e-6)

    half = bz.network("plate_bend", 80e6, feed_eps_r=12.83, angle=45).to_skrf()
    assert abs(whole.s[1, 0, 0]) > 0.4 > 0.1 > abs((half**half).s[0, 0, 0])  # As two-ports they do not.


def test_a_long_straight_decouples_two_bends():
    metres = 0.25
    frequency = 1.5e9
    routed = bz.network(coax(route=[{"bend": 60}, {"straight": "250 mm"}, {"bend": -60, "roll": 40}]), frequency)
    one = bz.network(coax(), frequency, angle=60)
    phase = np.exp(-2j * math.pi * frequency * metres * math.sqrt(one.feed_eps_r) / C0)
    bend = one.to_skrf()
    straight = skrf.Network(frequency=bend.frequency, s=[[[0, phase], [phase, 0]]], z0=one.reference_ohm)
    assert routed.s == approx((bend**straight**bend).s, abs=1e-5)
    assert (routed.angle_deg, routed.length_m) == (120, metres)


def test_an_s_bend_agrees_with_finite_differences():
    found = bz.network("s_bend", [0.5e9, 1e9])
    assert found.s[:, :, 0] == approx(
        np.array([[-0.028 - 0.0209j, -0.597 + 0.8015j], [2e-4, -0.296 - 0.9552j]]), abs=3e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_lossless_route_is_reciprocal_and_conserves_power_with_the_higher_modes_counted(seed):
    random = np.random.default_rng(seed)
    route = [
        {"bend": random.uniform(20, 100)},
        {"straight": random.uniform(0.5, 10)},
        {"bend": -random.uniform(20, 100), "roll": 90 * (seed == 1)},
    ]
    feed = {"eps_r": random.uniform(1.5, 4), "parameters": {"a": random.uniform(1.5, 3)} if seed > 1 else {}}
    coat = [circle(30, 0, 4, eps_r=6)] if seed % 3 == 0 else []
    found = bz.network(coax(route=route, feed=feed, dielectric=coat), [2e8, 8e9], tol=0.1)
    assert (np.abs(found.s[:, :, 0]) ** 2).sum(axis=1) + found.higher_mode_power == approx(np.ones(2), abs=1e-6)
    assert found.higher_mode_power[0] == 0 < 1e-3 < found.higher_mode_power[1]
    assert found.s[:, 0, 1] == approx(found.s[:, 1, 0], abs=1e-7)
    assert abs(found.s[1, 0, 0] - found.s[1, 1, 1]) > 1e-4  # So that reciprocity is not mere symmetry.


def test_half_of_a_symmetric_line_gives_what_the_whole_does():
    def pair(height):
        return case(box(20, -3, 32, 3, eps_r=2.5), circle(24, height, 1), circle(28, 0, 0.6), bend={})

    half, whole = (bz.network(pair(height), 9e9) for height in (0, 1e-5))
    assert half.s == approx(whole.s, abs=2e-5)
    assert half.feed_cutoff_hz == approx(whole.feed_cutoff_hz, rel=1e-4)


def test_a_step_between_plates_has_the_capacitance_of_the_conformal_map():
    # Between gaps g and αg, Whinnery and Jamieson's is ε/π [(1 + α²)/α ln((1 + α)/(1 − α)) − 2 ln(4α/(1 − α²))].
    plates = box(9000, 0, 9004, "h", magnetic=["left", "right"], eps_r=3), strip([9000, "h"], [9004, "h"])
    bend = case(*plates, parameters={"h": 1}, bend={"angle": 0.1}, feed={"parameters": {"h": 2.5}})
    ratio = 1 / 2.5
    per_width = (1 + ratio**2) / ratio * math.log((1 + ratio) / (1 - ratio)) - 2 * math.log(4 * ratio / (1 - ratio**2))
    capacitance = 3 * 8.8541878188e-12 / math.pi * per_width * 4e-3

    full, line = (bz.network(bend, 1e6, model=model, tol=1e-6) for model in ("full-wave", "line"))
    # Each of the two steps reflects −jωCZ/2.
    found = -(full.s - line.s)[0, 0, 0].imag / (2 * math.pi * 1e6 * full.reference_ohm)
    assert found == approx(capacitance, rel=5e-3)


def test_the_feed_takes_its_own_sizes_and_fills_only_what_is_graded():
    def impedance(*radii_and_eps_r):
        logs = [(math.log(outer / inner), eps_r) for inner, outer, eps_r in radii_and_eps_r]
        return 376.730313412 / math.tau * math.sqrt(sum(x for x, _ in logs) * sum(x / eps_r for x, eps_r in logs))

    line = coax(feed={"eps_r": 2.2, "parameters": {"a": "a + 1"}}, dielectric=[circle(30, 0, 4, eps_r=6)])
    for given, eps_r in ((None, 2.2), (3, 3)):
        found = bz.network(line, 1e6, feed_eps_r=given, model="line")
        assert found.reference_ohm == approx(impedance((3, 4, 6), (4, 10, eps_r)), rel=1e-6)
        assert found.feed_eps_r == eps_r
    assert bz.network(coax(feed={"parameters": {"a": 3}}), 1e6, model="line").reference_ohm == approx(
        bz.solve(coax()).impedance_ohm, rel=2e-6
    )


def test_a_lossy_pair_follows_its_conductors_round_a_route_as_the_line_model_does():
    route = [{"bend": 120}, {"straight": 30}, {"bend": -40}]
    pair = changed("shielded_pair_bend", route=route, conductivity=2e3, feed={"eps_r": 3, "loss_tangent": 0.04})
    full, line = (bz.network(pair, 5e7, model=model) for model in ("full-wave", "line"))
    assert full.s == approx(line.s, abs=1e-4)
    assert (np.abs(full.s[0]) ** 2).sum(axis=0).max() < 0.97
    one_way = bz.network(changed("shielded_pair_bend", route=[{"bend": 80}]), 1e6, model="line")
    assert full.skew_s == approx(one_way.skew_s, rel=1e-3)


def test_skew_is_the_difference_in_length_and_turns_differential_into_common():
    wires = circle(20, 0, 0.1), circle(26, 0, 0.1)  # Too far apart to couple.
    plain = case(box(17, -0.5, 29, 0.5, eps_r=2.25), *wires, bend={"psi_max": 36})
    found = bz.network(plain, 1e9, reference=bz.solve(plain).impedance_matrix_ohm[0][0])
    skew = 6e-3 * math.pi / 2 * 1.5 / C0
    assert found.skew_s == approx(skew, rel=1e-3)
    assert found.differential_to_common[0] == approx(math.sin(math.pi * 1e9 * skew), rel=1e-3)

    mixed = found.to_skrf()
    mixed.se2gmm(p=2)
    assert found.s_mixed == approx(mixed.s, abs=1e-12)
    assert bz.network(changed(plain, domain={"eps_r": "graded"}), 1e6, model="line").skew_s == 0


def test_a_touchstone_file_says_which_port_is_which(tmp_path):
    bz.network("shielded_pair_bend", 1e9, output=tmp_path / "a.s4p", model="line")
    names = ["inner, near end", "outer, near end", "inner, far end", "outer, far end"]
    assert skrf.Network(tmp_path / "a.s4p").port_names == names


def test_an_open_route_keeps_the_line_model():
    routed = bz.network(changed("twin_wire_bend", route=[{"bend": 30}, {"bend": -60}]), 1e9)
    assert routed.s == approx(bz.network("twin_wire_bend", 1e9, angle=90).s, abs=1e-9)
    assert (routed.model, routed.warning_codes[0]) == ("line", "line_model")


def test_a_given_mesh_turns_as_the_drawn_shapes_do(tmp_path):
    with scratch_model({"Mesh.MeshSizeMax": 1.0, "Mesh.MshFileVersion": 4.1, "Mesh.Binary": 0}):
        occ, model = gmsh.model.occ, gmsh.model
        outer, inner = (occ.addRectangle(6 - r, -r, 0, 2 * r, 2 * r) for r in (2, 1))
        (bar,) = occ.fragment([(2, outer)], [(2, inner)])[1][1]
        occ.synchronize()
        surfaces = model.getEntities(2)
        model.addPhysicalGroup(2, [tag for _, tag in surfaces if tag != bar[1]], name="fill")
        model.addPhysicalGroup(2, [bar[1]], name="bar")
        model.addPhysicalGroup(1, [abs(tag) for _, tag in model.getBoundary(surfaces)], name="shield")
        model.mesh.generate(2)
        gmsh.write(str(tmp_path / "a.msh"))
    for route in ([{"bend": 60}, {"straight": 1}, {"bend": 30}], [{"bend": 60}, {"bend": -30}]):
        keys = {"bend": {"psi_max": 10}, "route": route, "feed": {"eps_r": 2}}
        conductors = [{"name": "bar"}, {"name": "shield", "role": "ground"}]
        meshed = bz.Case(units="mm", mesh=tmp_path / "a.msh", domain={"eps_r": "graded"}, conductor=conductors, **keys)
        drawn = case(box(4, -2, 8, 2, eps_r="graded"), box(5, -1, 7, 1), **keys)
        assert bz.network(meshed, 1e10).s == approx(bz.network(drawn, 1e10).s, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_joining_repeated_blocks_first_changes_nothing(seed):
    random = np.random.default_rng(seed)

    def symmetric(size):
        matrix = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
        return matrix + matrix.T + 8 * np.eye(size)

    blocks = [Block(each[:3, :3], each[:3, 3:], each[3:, 3:]) for each in (symmetric(6) for _ in range(3))]
    row = random.integers(3, size=random.integers(1, 5)).tolist() * int(random.integers(4, 9))
    grouping = Grouping.of(row)
    ends = [End(symmetric(3), np.eye(3, 1)) for _ in range(2)]
    short = junction_voltages(ends[0], grouping.blocks(blocks), ends[1])
    long = junction_voltages(ends[0], [blocks[number] for number in row], ends[1])
    assert len(grouping.row) < len(row)
    assert np.array([short[0], short[-1]]) == approx(np.array([long[0], long[-1]]), abs=1e-10)


def test_a_route_and_a_feed_survive_saving_and_layering(tmp_path):
    line = coax(route=[{"Bend": "90 deg"}, {"straight": "2*b"}, {"bend": 0}], feed={"parameters": {"x": 0.5}})
    (tmp_path / "a.toml").write_text(line.to_toml())
    assert bz.load(tmp_path / "a.toml") == line
    layered = bz.layers(line, count=2).case
    assert bz.network(layered, 1e6, model="line").route == [{"bend_deg": 90, "roll_deg": 0}, {"straight_m": 0.02}]


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ({"route": S_BEND, "x": 1}, {}, "mirrored: its metal misses by 2 mm"),
        ({"route": [{"bend": 9, "roll": 90}], "x": 1}, {"model": "line"}, "turned by 90°"),
        ({"feed": {"parameters": {"x": 5}}}, {}, "'c1' does not meet"),
        ({"feed": {"parameters": {"x": 4}}}, {"model": "line"}, "'c1' does not meet"),
        ({"feed": {"parameters": {"a": 11, "b": 20}}}, {}, "shorts the bend"),
        ({"feed": {"parameters": {"a": 1, "b": 2}}}, {}, "shorts the bend"),
        ({"feed": {"parameters": {"a": 11}}}, {}, "feed: conductor 'c1' touches"),
        ({"feed": {"parameters": {"q": 1}}}, {}, "feed: there is no parameter 'q'"),
        ({"feed": {"eps_r": -1}}, {}, "feed: eps_r: must be positive"),
        ({"route": [{"bend": 90}, {"straight": 1e8}]}, {}, "limit is 100,000 times"),
        ({"route": [{"bend": 1}] * 201}, {}, "limit is 200"),
        ({"route": [{"bend": 9, "roll": n} for n in range(9)]}, {}, "8 directions"),
        ({"route": [{"bend": 90, "straight": 1}]}, {}, "section 1: give it either"),
        ({"route": [{"bend": 90}, {"straight": 1, "roll": 5}]}, {}, "section 2: the line never twists"),
        ({"route": [{"straight": 1}]}, {}, "no bend"),
        ({"route": [90]}, {}, "list of sections"),
        ({"route": S_BEND}, {"angle": 45}, "own angles"),
        ({}, {"model": "fdtd"}, "choose from full-wave, line"),
        ({}, {"wavefront": "a.png"}, "needs a rise time"),
    ],
)
def test_what_cannot_be_joined_is_refused(keys, arguments, message):
    with pytest.raises(bz.CaseError, match=message):
        line = coax(**{key: value for key, value in keys.items() if key != "x"})
        bz.network(line.with_parameters(x=keys.get("x", 0)), 1e9, **arguments)


def test_only_metal_may_step():
    plates = box(10, 0, "w", 1, magnetic=["left", "right"]), strip([10, 1], ["w", 1])
    with pytest.raises(bz.CaseError, match="magnetic walls"):
        bz.network(case(*plates, parameters={"w": 14}, bend={}, feed={"parameters": {"w": 15}}), 1e9)


@pytest.mark.parametrize("under", ["mirror", "board", "wall"])
def test_a_strip_steps_in_width_whatever_lies_along_it(under):
    domain = box(20, 0, 40, 5, magnetic=["bottom"]) if under == "wall" else box(20, -5, 40, 5)
    board = [box(20, -5, 40, 0, eps_r=3)] if under == "board" else []
    keys = {"parameters": {"w": 2}, "bend": {}, "feed": {"parameters": {"w": 2.5}}, "dielectric": board}
    line = case(domain, strip(["30 - w", 0], ["30 + w", 0]), **keys)
    full, plain = (bz.network(line, 2e8, model=model) for model in ("full-wave", "line"))
    assert abs(plain.s[0, 0, 0]) > 0.01
    assert full.s == approx(plain.s, abs=0.05 * abs(plain.s[0, 0, 0]))


@pytest.mark.parametrize("model", ["full-wave", "line"])
def test_conductors_keep_their_roles_and_conductivities_in_a_mirrored_bend(model):
    def turned(way):
        wires = [
            circle(30 - 4 * way, 0, 0.5, conductivity=1e5),
            circle(30, 0, 0.2),
            circle(30 + 4 * way, 0, 0.5, role="ground"),
        ]
        line = case(circle(30, 0, 10, eps_r=2), *wires, bend={}, route=[{"bend": 200 * way}], conductivity=1e7)
        return bz.network(line, 1e9, model=model)

    assert turned(-1).s == approx(turned(1).s, abs=2e-5)


def test_the_loss_of_a_spare_grounds_mode_is_named_as_left_out():
    wires = circle(28, 0, 1), circle(31, 0, 1, role="ground", conductivity=1e6)
    assert "wall_loss" in bz.network(case(circle(30, 0, 10), *wires, bend={}), 1e9).warning_codes


def test_power_is_conserved_between_ports_of_any_impedance():
    found = bz.network("shielded_pair_bend", 25e9, reference=20)
    assert found.higher_mode_power[0] > 0.01
    assert (np.abs(found.s[0, :, 0]) ** 2).sum() + found.higher_mode_power[0] == approx(1, abs=1e-7)


def test_a_vanishing_straight_changes_nothing():
    with_it, without = (
        bz.network(coax(route=[{"bend": 90}, {"straight": gap}, {"bend": -90}]), rise="100 ns") for gap in (1e-11, 0)
    )
    assert with_it.step_out == approx(without.step_out, abs=1e-5)


def test_a_feed_that_is_not_what_it_seems_is_warned_of():
    covered = case(
        circle(30, 0, 10), circle(30, 0, 3), dielectric=[circle(30, 0, 10, eps_r=2)], bend={}, feed={"eps_r": 9}
    )
    lossy = changed(coax(route=S_BEND), domain={"loss_tangent": 0.02})
    for line in (covered, lossy):
        assert "feed_filling" in bz.network(line, 1e9, model="line").warning_codes
    assert "feed_filling" not in bz.network(changed(lossy, feed={"loss_tangent": 0}), 1e9, model="line").warning_codes


def test_a_feed_stops_only_what_needs_it_and_layers_leave_it_alone():
    line = coax(feed={"parameters": {"a": "a - 3"}})
    assert bz.solve(line).converged
    with pytest.raises(bz.CaseError, match=r"feed: .*radius: must be positive"):
        bz.network(line, 1e9)
    plain = changed(coax(feed={}), domain={"eps_r": 2})
    before, after = (bz.network(each, 1e9, model="line") for each in (plain, bz.layers(plain, count=2).case))
    assert after.reference_ohm == approx(before.reference_ohm, rel=1e-6)
