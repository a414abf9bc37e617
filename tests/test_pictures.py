"""What pictures, charts and printed tables show."""

import numpy as np
import pytest
from comparing import approx
from matplotlib.contour import ContourSet
from sections import box, case, circle, random_case

import bendz_fem as bz
from bendz_fem.output.sheets import Grid, Sheet
from bendz_fem.output.terminal import as_text
from bendz_fem.physics.statics.field_lines import field_lines
from bendz_fem.physics.statics.refine import solve_to
from bendz_fem.physics.statics.solution import Setting
from bendz_fem.reading.case import layout_of

PAIR = case(box(-5, 0, 5, 4), circle(-1, 2, 0.4, name="p"), circle(1, 2, 0.4, name="n"))


def lines_of(section, voltages=(1,), count=10, tol=1e-6):
    return field_lines(solve_to(layout_of(section), tol, Setting()), np.array(voltages, float), 24, count)


def legend_of(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


def limits_of(figure):
    return (*figure.axes[0].get_xlim(), *figure.axes[0].get_ylim())


def test_field_lines_of_a_coax_are_evenly_spaced_radii():
    lines = lines_of(case(circle(0, 0, 5), circle(0, 0, 1)))
    assert [abs(line[-1]) for line in lines] == approx([5] * 10, rel=1e-3)
    assert max(np.abs(np.angle(line / line[0])).max() for line in lines) < 3e-3
    assert np.diff(np.sort(np.angle([line[0] for line in lines]))) == approx(np.full(9, np.pi / 5), abs=3e-3)


def test_field_lines_between_graded_plates_are_evenly_spaced_in_the_logarithm():
    radii = sorted(line[0].real for line in lines_of(bz.load("plate_bend"), count=24))
    assert radii == approx(0.1 * 6 ** ((np.arange(24) + 0.5) / 24), rel=1e-3)


def test_field_lines_of_a_bend_are_the_same_above_and_below():
    ends = np.array([line[-1] for line in lines_of(bz.load("coax_bend"))])
    assert np.abs(ends[:, None] - ends.conj()).min(axis=1).max() < 1e-3


def test_field_lines_go_on_beyond_floating_metal():
    guard = circle(0, 0, 3, holes=[circle(0, 0, 2)], role="floating")
    lines = lines_of(case(circle(0, 0, 5), circle(0, 0, 1), guard))
    assert sorted(abs(line[-1]) for line in lines) == approx([2] * 10 + [5] * 10, rel=1e-3)


@pytest.mark.parametrize("voltages", [(1, 1), (1, -1)])
def test_a_symmetric_pairs_field_lines_are_symmetric_and_drawn_once(voltages):
    ends = np.concatenate([line[[0, -1]] for line in lines_of(PAIR, voltages)])
    for centre in (-1 + 2j, 1 + 2j):
        assert np.count_nonzero(np.abs(ends - centre) < 0.41) == 10
    assert np.abs(ends[:, None] + ends.conj()).min(axis=1).max() < 0.02


@pytest.mark.parametrize("seed", range(8))
def test_any_field_is_framed_with_its_drive_and_its_singular_point(seed):
    section = random_case(seed, signals=2)
    figure = bz.plot(section, show="permittivity", drive=(None, "odd")[seed % 2], order=2)
    assert "c1 at 1 V" in legend_of(figure)
    result = bz.solve(section, order=2)
    rings = [line.get_xydata()[0] for line in figure.axes[0].lines if "unbounded" in line.get_label()]
    assert len(rings) == result.warning_codes.count("peak_unbounded")
    for ring in rings:
        assert ring * 1e-3 == approx(result.peak_field_at_m, abs=1e-12)


def test_the_signal_that_is_named_is_the_one_that_is_driven():
    figure = bz.plot(PAIR, show="permittivity", drive="n")
    (equipotentials,) = (each for each in figure.axes[0].collections if isinstance(each, ContourSet))
    assert equipotentials.get_paths()[-1].vertices[:, 0].min() > 0
    assert legend_of(figure)[:2] == ["p at 0 V", "n at 1 V"]


def test_coplanar_slots_are_large_enough_to_see():
    left, right, _, _ = limits_of(bz.plot("coplanar", show="field", order=2))
    assert left < -1.25 and right > 1.25
    assert 0.25 / (right - left) > 0.04


def test_the_slivers_in_a_cusp_do_not_set_the_fields_scale():
    figure = bz.plot("twinax", show="field")
    top = figure.axes[0].collections[0].norm.vmax
    assert 0.5 < top / bz.solve("twinax").peak_field_v_per_m < 2


def test_a_zoom_is_a_box_or_a_magnification():
    whole = limits_of(bz.plot("microstrip", geometry=True))
    closer = limits_of(bz.plot("microstrip", geometry=True, zoom=4))
    assert closer[1] - closer[0] == approx((whole[1] - whole[0]) / 4)
    assert limits_of(bz.plot("microstrip", geometry=True, zoom="w/2,2000um,-1,h")) == approx((-1, 1.5, 1.6, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drive": "odd"}, "is for a pair"),
        ({"drive": "trase"}, "did you mean 'trace'"),
        ({"zoom": 0.5}, "must be from 1"),
        ({"zoom": "2mm"}, "zoom: cannot read"),
        ({"zoom": (1, 2)}, "neither"),
        ({"zoom": (0, 0, 0, 1)}, "too thin"),
        ({"zoom": (50, 50, 60, 60)}, "misses"),
    ],
)
def test_a_view_that_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(bz.CaseError, match=message):
        bz.plot("microstrip", geometry=True, **options)


@pytest.mark.parametrize("count", [1, 3, 11])
def test_a_material_has_one_colour_and_no_other_has_it(count):
    kinds = np.random.default_rng(count).permutation(3 * count) % count
    blocks = [box(x, 0, x + 1, 1, eps_r=2 + int(kind), material=f"_${kind}$") for x, kind in enumerate(kinds)]
    figure = bz.plot(case("half-space", circle(0, 3, 1), dielectric=blocks), geometry=True)
    colours = [patch.get_facecolor() for patch in figure.axes[0].patches[: len(blocks)]]
    assert len(set(colours)) == len(set(zip(kinds, colours, strict=True))) == count
    assert r"_\$0\$, ε_r = 2" in legend_of(figure)


@pytest.mark.parametrize(
    ("values", "scale"), [("1:2:3:log", "log"), ("-2:-1:3:log", "symlog"), ("1:2:3", "linear"), ("0,1,2", "linear")]
)
def test_a_sweep_is_drawn_on_the_scale_of_its_values(values, scale):
    eccentric = case(circle(0, 0, 5), circle("offset", 0, 1), parameters={"offset": 0})
    study = bz.sweep(eccentric, {"offset": values}, brief=True, tol=1e-2)
    assert study.plot().axes[0].get_xscale() == scale


def test_a_large_loss_is_drawn_at_its_level():
    coax = case(circle(0, 0, 3, eps_r=2, loss_tangent=0.01), circle(0, 0, 1))
    (per_metre,) = bz.solve(coax, freq=1e9).dielectric_loss_db
    insertion = bz.network(coax, "10MHz:1GHz:3:log", length="117 m").plot().axes[1]
    assert insertion.lines[0].get_ydata()[-1] == approx(117 * per_metre, rel=1e-3)  # 151 dB.
    assert insertion.get_xscale() == "log"


def test_a_wave_that_is_lost_in_round_off_is_given_no_level():
    reflection = bz.network("coax_straight", [1e6, 2e6], length="1 m").plot().axes[0]
    assert [line.get_label() for line in reflection.lines] == ["S1,1: past 240 dB"]


@pytest.mark.parametrize(("count", "name"), [(9, "wire"), (30, "w"), (14, "a_long_name_" * 3), (20, "導体")])
def test_a_wide_matrix_is_printed_whole_in_lines_that_fit(count, name):
    names = [f"{name}{number}" for number in range(count)]
    cells = [[f"{value:.7f}" for value in row] for row in np.random.default_rng(count).normal(size=(count, count))]
    grid = Grid([[label, *row] for label, row in zip(names, cells, strict=True)], ["", *names])
    lines = as_text(Sheet("", [grid])).splitlines()
    assert max(map(len, lines)) <= 120
    for label, row in zip(names, cells, strict=True):
        assert [word for line in lines if line.startswith(f"{label} ") for word in line.split()[1:]] == row
