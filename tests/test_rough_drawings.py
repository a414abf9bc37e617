"""Drawings that are all on one layer, in a foreign unit, rounded, in loose lines, or partly damaged."""

import cmath
import math
import random

import numpy as np
import pytest
from comparing import approx, holds
from drawing_sheets import BAR, Sheet, areas, coax, codes, xy
from sections import case, circle

import bendz_fem as bz
from bendz_fem.geometry import crossings
from bendz_fem.geometry.curves import Spline
from bendz_fem.geometry.cutting import cut
from bendz_fem.reading.case import source_of


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


# `contour` and `units`.


@pytest.fixture
def on_layer_0(sheet):
    """A bar, and a shield with its wall."""
    for radius in (5, 2, 6):
        sheet.space.add_circle((0, 0), radius)
    return sheet.save()


def test_contours_count_by_falling_area(on_layer_0):
    line = case(on_layer_0.shape(0, contour=2), on_layer_0.shape(0, contour="n"), parameters={"n": 3})
    result = bz.solve(line)
    assert holds(result, coax(2, 5))
    assert not result.warnings
    with pytest.raises(bz.CaseError, match="has only 3: 1 is 12 × 12"):
        line.with_parameters(n=4)
    with pytest.raises(bz.CaseError, match="contour: must be a whole number"):
        line.with_parameters(n=0)


def test_refusals_suggest_contour(on_layer_0):
    with pytest.raises(bz.CaseError, match=r"outside the domain.*nested.*`contour`.*2 is 10 × 10"):
        case(on_layer_0.shape(0), circle(0, 3.5, 1))
    with pytest.raises(bz.CaseError, match=r"layer '0'.*contour"):
        on_layer_0.case()


def test_equal_contours_count_from_the_left_and_may_cross(sheet):
    sheet.space.add_circle((0.5, 0), 1, BAR)
    sheet.space.add_arc((-0.5, 0), 1, 0, 100, dxfattribs=BAR)
    sheet.space.add_arc((-0.5, 0), 1, 100, 0, dxfattribs=BAR)
    assert source_of(sheet.save().case(contour=1)).section.conductors[0].shape.box.center == approx(-0.5)
    with pytest.raises(bz.CaseError, match=r"cross.*`contour`"):
        sheet.case()


def test_a_pair_on_one_layer_is_told_of_contour(sheet):
    for x in (-2, 2):
        sheet.space.add_circle((x, 0), 1, BAR)
    assert not codes(sheet.save().case())
    with pytest.raises(bz.CaseError, match=r"touches.*`contour`"):
        case(circle(0, 0, 5), sheet.shape(), sheet.shape())


def test_a_foreign_unit_is_said_and_may_be_overridden(tmp_path):
    sheet = Sheet(tmp_path, units=6)
    sheet.space.add_circle((0, 0), 2, BAR)
    sheet.save()
    assert codes(sheet.case(shield=5000)) == {"drawing_units"}
    with pytest.raises(bz.CaseError, match=r'in metres.*units = "mm"'):
        sheet.case()
    with pytest.raises(bz.CaseError, match=r"holes.*in metres"):
        case(circle(0, 0, 5, holes=[sheet.shape()]), circle(0, 0, 1))
    assert not codes(sheet.case(units="mm"))
    assert areas(sheet.case(units="inches", shield=99)) == approx([math.pi * 50.8**2])
    with pytest.raises(bz.CaseError, match="units: 'ell' is not known"):
        sheet.case(units="ell")
    sheet.replace(b"$INSUNITS\n 70\n6", b"$INSUNITS\n 70\n77")
    assert areas(sheet.case(units="mm")) == approx([4 * math.pi])
    with pytest.raises(bz.CaseError, match=r"77.*add units"):
        sheet.case()


# Loose lines.


@pytest.mark.parametrize("seed", [*range(12), 173])  # The last has joints that are tangent but for 1e-8.
def test_rounded_coordinates_are_closed_and_said(sheet, seed):
    """A rectangle with round corners, turned at random. Every other one is divided by a line that ends on its sides."""
    rng = random.Random(seed)
    decimals = 2 + seed % 3
    turn = cmath.rect(1, rng.uniform(0, math.tau))
    a, b, radius = rng.uniform(1, 2), rng.uniform(0.3, 1), rng.uniform(0.3, 1)
    centres = [turn * complex(x, y) for x, y in ((a, b), (-a, b), (-a, -b), (a, -b))]
    for k, centre in enumerate(centres):
        angle = math.degrees(cmath.phase(turn)) + 90 * k
        sheet.space.add_arc(xy(centre), radius, angle, angle + 90, dxfattribs=BAR)
        outwards = radius * turn * 1j ** (k + 1)
        sheet.lines(centre + outwards, centres[(k + 1) % 4] + outwards)
    if seed % 2:
        sheet.lines(turn * complex(0.4, b + radius), turn * complex(0.4, -b - radius))
    sheet.round_to(decimals)
    line = sheet.save().case()
    perimeter = 4 * (a + b) + math.tau * radius
    exact = 4 * a * b + 4 * (a + b) * radius + math.pi * radius**2
    assert len(areas(line)) == 1 + seed % 2
    assert sum(areas(line)) == approx(exact, abs=perimeter * 10**-decimals)
    assert codes(line) == {"gaps_closed"}


def test_a_gap_that_rounding_does_not_explain_is_refused(sheet):
    sheet.lines(0, 2, 2 + 2j, 2j, 0.01j)
    with pytest.raises(bz.CaseError, match="open"):
        sheet.save().case()


@pytest.mark.parametrize("seed", range(4))
def test_loose_outlines_may_share_edges(sheet, seed):
    """A row of boxes of unequal heights, exploded, so that shared sides overlap in part."""
    rng = random.Random(seed)
    turn = cmath.rect(1, rng.uniform(0, math.tau))
    heights = [rng.choice([0.5, 1, 1.5]) for _ in range(4)]
    for x, height in enumerate(heights, -2):
        corners = [x, x + 1, x + 1 + 1j * height, x + 1j * height, x]
        sheet.lines(*(turn * corner for corner in corners[:: rng.choice([1, -1])]))
    line = sheet.save().case()
    assert areas(line) == approx(sorted(heights, reverse=True), rel=1e-12)
    assert not codes(line)


def test_a_thin_coat_that_shares_an_edge_is_not_taken_for_rounding(sheet):
    sheet.space.add_arc((0, 0), 2, 0, 180, dxfattribs=BAR)
    sheet.lines(2, -2, -2 - 0.01j, 2 - 0.01j, 2)
    assert areas(sheet.save().case()) == approx([2 * math.pi, 0.04])


def test_a_tube_of_loose_halves_keeps_its_bore(sheet):
    for radius in (2, 3):
        sheet.space.add_arc((0, 0), radius, 0, 180, dxfattribs=BAR)
        sheet.space.add_arc((0, 0), radius, 180, 360, dxfattribs=BAR)
    sheet.lines(2, 3)
    sheet.lines(-2, -3)
    sheet.save()
    result = bz.solve(case(circle(0, 0, 5), circle(0, 0, 1), sheet.shape(role="ground")))
    assert holds(result, coax(1, 2))
    assert result.warning_codes == ["nested_contours"]


def test_loose_outlines_that_cross_are_refused(sheet):
    for corner in (0, 1 + 1j):
        sheet.lines(*(corner + step for step in (0, 2, 2 + 2j, 2j, 0)))
    with pytest.raises(bz.CaseError, match="cross"):
        sheet.save().case()


# Damage and names.


def damaged(sheet, how):
    """Save a drawing with damage on the layer LOGO."""
    logo = {"layer": "LOGO"}
    if how == "spline":
        sheet.space.add_spline([(0, 0), (1, 1), (2, 0)], dxfattribs=logo)
        return sheet.save().replace(b"AcDbSpline\n 70\n0\n 71\n3", b"AcDbSpline\n 70\n0\n 71\n0")
    if how == "number":
        sheet.space.add_arc((0, 0), 1, 0, 123.25, dxfattribs=logo)
        return sheet.save().replace(b"123.25", b"1.#QNAN")
    if how == "hatch":
        sheet.space.add_hatch(dxfattribs=logo).paths.add_edge_path().add_line((0, 0), (1, 1))
        return sheet.save().replace(b" 93\n1\n 72\n1\n", b" 93\n1\n 72\n9\n")
    if how == "missing block":
        sheet.space.add_blockref("GONE", (0, 0), logo)
    else:
        block = sheet.insert(**logo)
        block.add_blockref(block.name, (0, 0))
    return sheet.save()


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("spline", "damaged entity"),
        ("number", "not a usable number"),
        ("hatch", "only hatches"),
        ("missing block", "'GONE' is missing"),
        ("cycle", "inside itself"),
    ],
)
def test_damage_matters_only_on_a_layer_that_is_used(sheet, how, message):
    sheet.space.add_circle((0, 0), 2, BAR)
    assert areas(damaged(sheet, how).case()) == approx([4 * math.pi])
    with pytest.raises(bz.CaseError, match=message):
        sheet.case("LOGO")


def test_a_decimal_comma_is_not_cut_off(sheet):
    sheet.space.add_circle((0, 0), 2.75, BAR)
    assert areas(sheet.save().replace(b"\n2.75\n", b"\n2,75\n").case()) == approx([math.pi * 2.75**2])


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize(
    ("name", "written", "assumed"),
    [
        ("Шина", rb"\U+0428\U+0438\U+043D\U+0430", False),
        ("銅", rb"\M+193BA", False),
        ("Шина", "ШИНА".encode(), False),
        ("Шина", "Шина".encode("cp1251"), True),
        ("导体", "导体".encode("gbk"), True),
    ],
)
def test_a_layer_is_found_however_its_name_is_written(tmp_path, fmt, name, written, assumed):
    sheet = Sheet(tmp_path, "R2000")
    sheet.space.add_circle((0, 0), 2, {"layer": "NAMELESS"})
    sheet.space.add_circle((0, 0), 3, BAR)
    line = sheet.save(fmt).replace(b"NAMELESS", written).case(name)
    assert areas(line) == approx([4 * math.pi])
    assert ("encoding_assumed" in codes(line)) == assumed


@pytest.mark.parametrize("seed", range(3))
def test_control_points_rule_out_no_crossing_that_a_search_finds(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    curves = []
    start = 0j
    for _ in range(6):
        terms = (rng.normal(size=(3, 2)) @ [1, 1j] * [0.3, 0.5, 1]).tolist()
        curves.append(Spline((*terms, start), (rng.uniform(-0.3, 0.5), 1.0)))
        start = curves[-1].ends[1]
    quick, _ = cut(curves, 1e-9)
    monkeypatch.setattr(crossings, "evident_meeting_points", lambda *_: None)
    searched, _ = cut(curves, 1e-9)
    assert quick.tolist() == searched.tolist()
