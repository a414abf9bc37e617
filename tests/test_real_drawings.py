"""Drawings as CAD programs export them: with more in them than the part, and with widths.

Most hold a round bar in a round shield, whose impedance has a closed form. Others are held to their exact area.
"""

import math
import random

import pytest
from comparing import approx, holds
from drawing_sheets import BAR, Sheet, areas, coax, codes, said

import bendz_fem as bz


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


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
