"""Files as people save them are read, and bad ones are refused with the key and the cure."""

import dataclasses
import math
import pickle

import pytest
from comparing import approx
from hypothesis import given
from hypothesis import strategies as st
from sections import box, case, circle, strip

import bendz_fem as bz
from bendz_fem.reading.case import layout_of
from bendz_fem.reading.expressions import evaluate

CLEAN = """\
title = "Câble"
units = "mm"

[parameters]
a = 1.5
b = "2*a + 2"

[domain]
shape = "circle"
center = [10, 0]
radius = "b"
eps_r = 3

[[conductor]]
name = "inner"
shape = "circle"
center = [10, 0]
radius = "a"
"""


def load(tmp_path, content):
    path = tmp_path / "case.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bz.load(path)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "  \t\n\n")),
        CLEAN.replace('"mm"', "“Millimetres”").replace(" = ", "\u00a0= "),
        CLEAN.replace("center", "Centre").replace("[domain]", "[DOMAIN]").replace('"circle"', '" Circle "'),
        CLEAN.replace("[[conductor]]", "[conductor]"),
        *(
            CLEAN.replace("1.5", typed)
            for typed in ('"1,5"', '"0.15 cm"', '"1500µm"', '"3 × 2⁻¹"', '"2 − 0.5"', '"2mm - 0,05cm"')
        ),
    ],
)
def test_a_messy_file_gives_the_clean_answer(tmp_path, content):
    line = load(tmp_path, content)
    assert line.title == "Câble"
    assert bz.solve(line).impedance_ohm == approx(376.730313412 / math.tau * math.log(5 / 1.5) / 3**0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('units = "mm"', "", "'units' is missing"),
        ('"mm"', '"furlong"', "units: 'furlong'.*mm"),
        ('"mm"', "mm", "line 2.*need quotes"),
        ('title = "Câble"', "format = 2", "format 2.*upgrade"),
        ('radius = "a"', 'radus = "a"', "conductor 'inner'.*'radus'.*did you mean 'radius'"),
        ('radius = "a"', 'radius = "a"\nRadius = 1', "given twice"),
        ('radius = "a"', 'radius = "a"\nunits = "m"', "above the first"),
        ('radius = "a"', "radius = 1,5", "comma"),
        ('radius = "a"', 'radius = "1,500"', "decimals or thousands"),
        ('radius = "a"', "radius = true", "radius: must be a number"),
        ('radius = "a"', "radius = nan", "radius.*finite"),
        ('radius = "a"', "radius = 1e-14", "too small"),
        ('radius = "a"', 'radius = "-a"', "radius: must be positive"),
        ('radius = "a"', 'radius = "c"', "'c' is not defined"),
        ('radius = "a"', 'radius = "2a"', r"product with \*"),
        ('radius = "a"', "radius = 5", "'inner' touches"),
        ('center = [10, 0]\nradius = "a"', 'center = [30, 0]\nradius = "a"', "'inner' lies outside"),
        ("a = 1.5", 'a = "b"', "circular"),
        ("a = 1.5", 'a = "9**9**9"', "parameter 'a'.*finite"),
        ("a = 1.5", "a = \"__import__('os').getcwd()\"", "not arithmetic"),
        ("a = 1.5", 'a = "a.real"', "not arithmetic"),
        ("a = 1.5", f'a = "{"(" * 400}1{")" * 400}"', "not arithmetic"),
        ("a = 1.5", f'a = "{"1+" * 600}1"', "longer than"),
        ("a = 1.5", f"a = {'[' * 5000}", "nested too deeply"),
        ("a = 1.5", f"{'a.' * 400_000}a = 1.5", "nested too deeply"),
        ("a = 1.5", f"a = {'x' * 400_000}", "need quotes"),
        ("a = 1.5", f"a = 0x{'f' * 4000}", "parameter 'a'.*finite"),
        ("a = 1.5", f"a = 1.5\n#{'x' * 1_000_000}", "larger than the limit"),
        ("eps_r = 3", "eps_r = 0", "eps_r: must be positive"),
        ("eps_r = 3", 'eps_r = "3 mm"', "eps_r: takes no unit"),
        ("eps_r = 3", 'eps_r = "12 - psi"', "eps_r is -3"),
        ("eps_r = 3", 'eps_r = "graded"', "psi_max"),
        ("eps_r = 3", 'eps_r = "teflon"', "give a number"),
        ("eps_r = 3", "layers = 1000000", "layers.*1 to 200"),
        ("eps_r = 3", "layers = 2\neps_r = [1, 2, 3]", "one value for each layer"),
        ("eps_r = 3", 'magnetic = ["left"]', "only a rectangular"),
        ('name = "inner"', 'name = "inner"\nrole = "ground"', "no signal conductor"),
        ('b = "2*a + 2"', "b = 11\n[bend]", "axis"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(bz.CaseError, match=f"case.toml: .*{message}"):
        load(tmp_path, CLEAN.replace(old, new))


def polygon(*points, **keys):
    return {"shape": "polygon", "points": list(points), **keys}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: case("open", circle(0, 0, 1)), "no ground"),
        (lambda: case("half-space", circle(0, 1, 1)), "touches"),
        (lambda: case("half-space", circle(0.5, 2, 1), bend={}), "axis"),
        (lambda: case(circle(0, 0, 5), circle(0, 0, 2), circle(0.5, 0, 1)), "'c1' touches or overlaps conductor 'c2'"),
        (lambda: case(circle(0, 0, 5), strip([-1, 0], [1, 0]), strip([0, 0], [0, 1], role="floating")), "touches"),
        (lambda: case(box(0, 0, 2, 1), strip([0, 1], [2, 1])), "magnetic"),
        (lambda: case(circle(0, 0, 5), polygon([0, 0], [1, 1], [1, 0], [0, 1])), "crosses"),
        (lambda: case(circle(0, 0, 5), polygon([0, 0], [1, 1], [2, 2])), "no area"),
        (lambda: case(circle(0, 0, 5), box(0, 0, 1, 1, corner_radius=0.6)), "corner_radius.*does not fit"),
        (lambda: case(circle(0, 0, 5), circle(0, 0, 1, holes=[circle(3, 0, 1)])), "holes"),
        (lambda: case(circle(0, 0, 5), circle(0, 0, 1, name="a"), circle(3, 0, 1, name="a")), "used twice"),
        (lambda: case(circle(0, 0, 5), circle(0, 0, 1, net="a"), circle(3, 0, 1, net="a", role="ground")), "one role"),
        (lambda: case(circle(0, 0, 500), *(circle(n, 0, 0.1) for n in range(201))), "limit is 200"),
        (lambda: case(box(0, 0, 2, 2, magnetic=["left", "right", "top", "bottom"]), circle(1, 1, 0.5)), "no ground"),
    ],
)
def test_impossible_geometry_is_refused(build, message):
    with pytest.raises(bz.CaseError, match=message):
        build()


def test_redundant_points_and_direction_do_not_matter():
    messy = polygon([-1, -1], [-1, 0], [-1, 1], [1, 1], [1, 1], [1, -1], [-1, -1], corner_radius=0.5)
    clean = box(1, -1, -1, 1, corner_radius=0.5)
    first, second = (bz.solve(case(circle(0, 0, 3), shape)).impedance_ohm for shape in (messy, clean))
    assert first == approx(second, rel=2e-6)


@pytest.mark.parametrize("radius", ["3*0.1 - 0.3", "0.3 - 3*0.1", 1e-170])
def test_a_corner_radius_that_is_only_round_off_is_none(radius):
    rounded = case(circle(0, 0, 9), box(1, 1, 3, 2, corner_radius=radius))
    assert len(layout_of(rounded).section.conductors[0].shape.contours[0]) == 4


def test_bulges_and_full_rounding_make_circles():
    shapes = (
        circle(0, 0, 1),
        polygon([1, 0, 1], [-1, 0, 1]),
        polygon([1, 0, -1], [-1, 0, -1]),
        box(-1, -1, 1, 1, corner_radius=1),
    )
    values = [bz.solve(case(box(-2, -3, 4, 3), shape)).impedance_ohm for shape in shapes]
    assert values == approx([values[0]] * 4, rel=2e-6)


@pytest.mark.parametrize(
    ("text", "millimetres"),
    [("1/16 in", 1.5875), ("½ cm", 5), ("10^-3 m", 1), ("a - 1/2 cm", 3), ("a * 2 cm / 4 mm", 40), ("a / (2 cm)", 0.4)],
)
def test_a_unit_belongs_to_the_whole_fraction(text, millimetres):
    assert evaluate(text, {"a": 8.0}, "mm") == approx(millimetres)


@pytest.mark.parametrize("text", ["a / 2 cm", "1½ in", "1 1/2 in"])
def test_an_unclear_fraction_is_refused(text):
    with pytest.raises(bz.CaseError):
        evaluate(text, {"a": 8.0}, "mm")


def test_grading_below_one_is_a_warning():
    assert "psi_max" in bz.solve(bz.load("coax_bend", R=0.9)).warnings[0]


@given(st.text(alphabet="ab0123456789.,+-*/^() empsqrt_'[]", max_size=14))
def test_any_text_is_a_finite_number_or_a_case_error(text):
    try:
        assert math.isfinite(evaluate(text, {"a": 2.0, "b": 0.0}, "mm"))
    except bz.CaseError as error:
        assert len(str(error)) < 250


@given(st.floats(-9, 9), st.floats(0.1, 9))
def test_expressions_follow_ordinary_precedence(a, b):
    assert evaluate("-lambda^2 + 2*B/4 - 2^-1", {"lambda": a, "B": b}, "m") == approx(-(a**2) + b / 2 - 0.5)


@pytest.mark.parametrize("name", [row.name for row in bz.geometries().rows])
def test_a_shipped_geometry_solves_and_survives_being_written_out(tmp_path, name):
    assert load(tmp_path, bz.geometries(name)) == bz.load(name) == bz.Case(**bz.load(name).to_dict())
    assert bz.solve(name).error_bound <= 1e-6


def test_cases_and_results_are_frozen_and_can_be_pickled(tmp_path):
    keys = load(tmp_path, CLEAN).to_dict()
    line = bz.Case(**keys)
    keys["parameters"]["a"] = 2
    assert line.with_parameters(b="0.6 cm").parameters == {"a": 1.5, "b": 6}
    assert load(tmp_path, line.to_toml()) == line
    result = bz.solve(line)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.ranks = 2
