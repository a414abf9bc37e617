"""Drawings as CAD programs export them: with more in them than the part, rounded, and partly damaged.

Most hold a round bar in a round shield, whose impedance has a closed form. Others are held to their exact area.
"""

import cmath
import math
import random

import ezdxf
import numpy as np
import pytest
from comparing import approx, holds
from sections import case, circle

import bendz_fem as bz
from bendz_fem.geometry import crossings
from bendz_fem.geometry.curves import Spline
from bendz_fem.geometry.cutting import cut
from bendz_fem.geometry.nesting import signed_area
from bendz_fem.reading.case import source_of

BAR = {"layer": "BAR"}


def coax(inner, outer):
    return 376.730313412 / math.tau * math.log(outer / inner)


def xy(point):
    return point.real, point.imag


class Sheet:
    """A drawing in the making, and the cases that use it."""

    def __init__(self, folder, version="R2010", units=4):
        self.path = folder / "a.dxf"
        self.document = ezdxf.new(version, setup=["linetypes"], units=units)
        self.space = self.document.modelspace()

    def save(self, fmt="asc"):
        self.document.saveas(self.path, fmt=fmt)
        return self

    def replace(self, old, new):
        content = self.path.read_bytes()
        assert old in content
        self.path.write_bytes(content.replace(old, new))
        return self

    def shape(self, layer="BAR", **keys):
        return {"shape": "dxf", "file": self.path, "layer": layer, **keys}

    def case(self, layer="BAR", shield=5, **keys):
        return case(circle(0, 0, shield), self.shape(layer, **keys))

    def lines(self, *points, **keys):
        for a, b in zip(points, points[1:], strict=False):
            self.space.add_line(xy(a), xy(b), BAR | keys)

    def insert(self, space=None, **keys):
        """Insert a new block, and return it."""
        block = self.document.blocks.new(f"B{len(self.document.blocks)}")
        (self.space if space is None else space).add_blockref(block.name, (0, 0), keys)
        return block

    def round_to(self, decimals):
        for entity in self.space:
            for key, value in entity.dxfattribs().items():
                if key in ("start", "end", "center"):
                    entity.dxf.set(key, value.round(decimals))
                elif key in ("radius", "start_angle", "end_angle"):
                    entity.dxf.set(key, round(value, decimals))


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


def areas(line):
    return [signed_area(contour) for contour in source_of(line).section.conductors[0].shape.contours]


def codes(line):
    return {warning.code for warning in source_of(line).warnings}


def said(line):
    return " ".join(warning.text for warning in source_of(line).warnings)


# What is not the part. Each of these adds a circle or a line that would change the answer.


def by_linetype(sheet, rng, radius):
    sheet.space.add_circle((0, 0), radius, BAR | {"linetype": rng.choice(["CENTER", "DASHED", "PHANTOM2", "DOT"])})


def by_pattern_alone(sheet, _, radius):
    sheet.document.linetypes.add("LT7", [0.6, 0.4, -0.2])
    sheet.space.add_circle((0, 0), radius, BAR | {"linetype": "LT7"})


def by_name_alone(sheet, rng, radius):
    name = rng.choice(["MITTE2", "Verdeckt", "AXES", "ACAD_ISO04W100", "Осевая", "中心線", "LÍNEAS_OCULTAS"])
    sheet.space.add_circle((0, 0), radius, BAR | {"linetype": name})


def by_block(sheet, _, radius):
    outer = sheet.insert(linetype="CENTER", **BAR)
    sheet.insert(outer, linetype="BYBLOCK").add_circle((0, 0), radius, {"linetype": "ByBlock"})


def by_layer_of_block(sheet, _, radius):
    sheet.document.layers.add("AUX", linetype="DASHDOT")
    sheet.insert(layer="AUX").add_circle((0, 0), radius, BAR | {"linetype": "BYBLOCK"})


def frozen(sheet, _, radius):
    sheet.document.layers.add("OLD").freeze()
    sheet.insert(sheet.insert(layer="old"), **BAR).add_circle((0, 0), radius)


def switched_off(sheet, _, radius):
    sheet.document.layers.add("SPARE").off()
    sheet.insert(layer="SPARE").add_circle((0, 0), radius, BAR)


def invisible(sheet, _, radius):
    sheet.insert(invisible=1, **BAR).add_circle((0, 0), radius)


def endless(sheet, *_):
    sheet.space.add_xline((0, 0), (1, 1), BAR)
    sheet.space.add_ray((0, 0), (1, 0), BAR)


def solid_centre_lines(sheet, _, radius):
    sheet.lines(-radius, radius)
    sheet.lines(-1j * radius, 1j * radius)


def border(sheet, *_):
    sheet.space.add_lwpolyline([(-99, -99), (198, -99), (198, 111), (-99, 111)], close=True, dxfattribs=BAR)
    sheet.lines(-89 - 89j, 188 - 89j, 188 + 101j, -89 + 101j, -89 - 89j)
    sheet.lines(100 - 89j, 100 - 60j, 188 - 60j)


CLUTTER = [
    by_linetype,
    by_pattern_alone,
    by_name_alone,
    by_block,
    by_layer_of_block,
    frozen,
    switched_off,
    invisible,
    endless,
    solid_centre_lines,
    border,
]


@pytest.mark.parametrize("seed", range(len(CLUTTER)))
def test_what_is_not_the_part_is_skipped_and_said(tmp_path, seed):
    rng = random.Random(seed)
    sheet = Sheet(tmp_path, rng.choice(["R2000", "R2018"]))
    radius = rng.uniform(1, 2.5)
    sheet.space.add_circle((0, 0), radius, BAR)
    for clutter in dict.fromkeys([CLUTTER[seed], *rng.sample(CLUTTER, seed % 3)]):
        clutter(sheet, rng, rng.uniform(3, 4))
    result = bz.solve(sheet.save(rng.choice(["asc", "bin"])).case())
    assert holds(result, coax(radius, 5))
    assert set(result.warning_codes) == {"drawing_skipped"}


def test_a_solid_line_on_a_dashed_layer_is_the_part(sheet):
    sheet.document.layers.add("BAR", linetype="CENTER")
    sheet.space.add_circle((0, 0), 3, BAR)
    sheet.insert(linetype="DASHED", **BAR).add_circle((0, 0), 2, {"linetype": "Continuous"})
    line = sheet.save().case()
    assert areas(line) == approx([4 * math.pi])
    assert "1 entity in the linetype 'CENTER'" in said(line)


@pytest.mark.parametrize("how", ["dashed", "half dashed", "off", "frozen", "not plotted", "hidden block", "paper"])
def test_the_only_outline_is_used_however_it_is_shown(sheet, how):
    layer = sheet.document.layers.add("BAR", linetype="DASHED" if how == "dashed" else "Continuous")
    space = (
        sheet.document.layout("Layout1") if how == "paper" else sheet.insert(layer="OLD" if "block" in how else "BAR")
    )
    sheet.document.layers.add("OLD").freeze()
    if how == "off":
        layer.off()
    if how == "frozen":
        layer.freeze()
    layer.dxf.plot = how != "not plotted"
    space.add_arc((0, 0), 2, 0, 180, dxfattribs=BAR)
    space.add_arc((0, 0), 2, 180, 0, dxfattribs=BAR | ({"linetype": "DASHED"} if "half" in how else {}))
    space.add_circle((0, 0), 3, BAR | {"linetype": "CENTER"})
    line = sheet.save().case()
    assert areas(line) == approx([4 * math.pi])
    assert codes(line) == {"drawing_doubtful", "drawing_skipped"}


def test_paper_space_is_not_mixed_with_model_space(sheet):
    sheet.space.add_circle((0, 0), 2, BAR)
    sheet.document.layout("Layout1").add_circle((0, 0), 3, BAR)
    sheet.document.layout("Layout1").add_circle((0, 0), 3, {"layer": "TITLE"})
    assert areas(sheet.save().case()) == approx([4 * math.pi])
    with pytest.raises(bz.CaseError, match=r"only in paper space.*BAR"):
        sheet.case("title")


def test_a_stray_line_that_is_no_centre_line_is_refused(sheet):
    sheet.space.add_circle((0, 0), 1, BAR)
    sheet.lines(2 + 1j, 2 + 3j)
    with pytest.raises(bz.CaseError, match=r"open.*\(2, 1\)"):
        sheet.save().case()


# Widths.

STADIUM = [(-1, -1, 0), (1, -1, 1), (1, 1, 0), (-1, 1, 1)]
SQUARE = [(-1, -1, 0), (-1, 1, 0), (1, 1, 0), (1, -1, 0)]


@pytest.mark.parametrize("version", ["R12", "R2010"])
@pytest.mark.parametrize(
    ("points", "close", "width", "expected"),
    [
        ([(-1, 0, 1), (1, 0, 1)], True, 2, [4 * math.pi]),
        ([(-1, 0, -1), (1, 0, -1)], True, 1, [2.25 * math.pi, 0.25 * math.pi]),
        (SQUARE, True, 0.5, [2.5**2, 1.5**2]),
        (STADIUM, True, 0.4, [4.8 + 1.44 * math.pi, 3.2 + 0.64 * math.pi]),
        (STADIUM, False, 0.4, [0.4 * (4 + math.pi)]),
        ([(0, 0, 0), (2, 0, 0), (2, 0, 0), (1, 1, 0)], False, 0.2, [0.2 * (2 + math.sqrt(2))]),
    ],
)
def test_a_constant_width_is_honoured(tmp_path, version, points, close, width, expected):
    sheet = Sheet(tmp_path, version, units=0)
    block = sheet.insert(xscale=-1.5, yscale=0.5, rotation=20, **BAR)
    if version == "R12":
        widths = {"default_start_width": width, "default_end_width": width}
        block.add_polyline2d(points, "xyb", close=close, dxfattribs=widths)
    else:
        block.add_lwpolyline([(*point, width, width) for point in points], "xybse", close=close)
    line = sheet.save().case()
    assert areas(line) == approx([0.75 * area for area in expected], rel=1e-12)
    assert codes(line) == {"polyline_width"}


def test_a_donut_is_a_bar_of_its_outer_radius(sheet):
    sheet.space.add_lwpolyline([(-1.5, 0, 1), (1.5, 0, 1)], "xyb", close=True, dxfattribs=BAR | {"const_width": 1})
    assert holds(bz.solve(sheet.save().case()), coax(2, 5))


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0, 0, 0.5, 0.1), (2, 0, 0, 0, 0)],
        [(0, 0, 0, 0.2, 0.2), (2, 0, 0, 0, 0), (2, 2, 0, 0, 0)],
        [(0, 0, 0, 0.2, 0.2), (2, 0, 0.2, 0.2, 0.2), (2, 2, 0, 0, 0)],
        [(0, 0, 1, 3, 3), (2, 0, 0, 0, 0)],
        [(0, 0, 0, 0.2, 0.2), (2, 0, 0, 0.2, 0.2), (0, 0.1, 0, 0, 0)],
        [(x, y, 0, 0.2, 0.2) for x, y in ((0, 0), (2, 0), (2, 1), (1, 1), (1, -1))],
    ],
)
def test_a_width_without_a_definite_outline_is_refused(sheet, points):
    sheet.space.add_lwpolyline(points, "xybse", dxfattribs=BAR)
    with pytest.raises(bz.CaseError, match="width"):
        sheet.save().case()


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
