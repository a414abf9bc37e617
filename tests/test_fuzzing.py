"""Whatever the readers are given, they return a value or raise a `CaseError`."""

import copy
import io
import math
import tomllib
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import bendz_fem as bz
from bendz_fem.base.units import HERTZ, quantity
from bendz_fem.reading.expressions import evaluate
from bendz_fem.reading.stock import read_stock
from bendz_fem.studies import arguments


def joined(words, most):
    """Return texts made of some words, and now and then of any character."""
    word = st.sampled_from(words)
    return st.lists(st.one_of(word, word, word, st.characters()), max_size=most).map("".join)


ATOMS = ["0", "1", "2.5", "1e308", "1e-320", "a", "w", "psi", "z", "pi", "psi_max", "2 mm", "1/16 in", "½", "٣"]
FUNCTIONS = ["sqrt", "log", "exp", "abs", "min", "pow", "hypot", "atan2", "floor", "a", ""]
FORMULAS = st.recursive(
    st.sampled_from(ATOMS),
    lambda parts: st.one_of(
        st.tuples(parts, st.sampled_from(["+", "-", "*", "/", "^", "^-"]), parts).map("".join),
        st.builds(
            lambda name, args: f"{name}({', '.join(args)})", st.sampled_from(FUNCTIONS), st.lists(parts, max_size=3)
        ),
    ),
    max_leaves=8,
)
TEXTS = FORMULAS | joined([*ATOMS, *FUNCTIONS, *"()+-*/^,.:; e_²⁻×−°", "**", "GHz", "log", "9" * 400], 10)

KEYS = """format title units conductivity mesh parameters bend domain dielectric conductor psi_max angle shape eps_r
    layers loss_tangent material magnetic name role net center radius radii corners corner_radius points holes file
    layer offset contour route straight roll feed strength a w eps_r_psi eps_r_z mu_r measured_at wall_thickness
    roughness bottom_roughness area_ratio""".split()
WORDS = "circle ellipse rectangle polygon strip dxf open half-space graded ground floating left mm".split()
SCALARS = st.one_of(
    st.integers(-3, 30),
    st.floats(),
    st.sampled_from([None, True, 1e-12, 1e12, 10**400, b"a", 1j, np.float32(2), np.array(1), np.ones((2, 2)), {1}]),
    st.sampled_from(WORDS),
    TEXTS,
)
VALUES = st.recursive(
    SCALARS | st.just(5000).map(lambda digits: 10**digits),
    lambda parts: st.lists(parts, max_size=4) | st.dictionaries(st.sampled_from([*KEYS, 1, None]), parts, max_size=3),
    max_leaves=6,
)

CASE = """\
title = "All kinds"
units = "mm"
conductivity = 5.8e7
roughness = { radius = "0.5 um", area_ratio = 2 }
parameters = { a = 1.5, w = "0.4 cm" }
bend = { psi_max = 50, angle = "90°" }
route = [{ bend = 90 }, { straight = "2*a" }, { bend = -45, roll = "90 deg" }]
feed = { eps_r = 2, loss_tangent = 0.01, parameters = { a = "a + 0.1" } }

[domain]
shape = "rectangle"
corners = [[10, -10], ["10*w", 10]]
magnetic = ["left"]
wall_thickness = 0.5
eps_r = "2 + (psi - w)/psi_max"

[[dielectric]]
shape = "ellipse"
center = [25, 0]
radii = [8, "w"]
layers = 2
eps_r = [3, "w/a"]
eps_r_z = 4
mu_r = [1, 2]
loss_tangent = [0, 0.01]
measured_at = "1 GHz"
conductivity = [0.1, 0]
material = ["A", "B"]
strength = ["8 kV/mm", 2e7]
holes = [{ shape = "circle", center = [25, 0], radius = 1 }]

[[conductor]]
name = "bar"
shape = "polygon"
points = [[20, 5, 0.2], [24, 5], [22, 8]]
corner_radius = 0
bottom_roughness = "1 um"
mu_r = 30

[[conductor]]
name = "strip"
role = "floating"
shape = "strip"
points = [[20, -6], [30, "-4*a"]]
"""

HEADINGS = [
    "name",
    "Product",
    "Dk",
    "eps_r",
    "Df",
    "tan δ",
    " 10 GHz",
    "×10⁻⁴",
    "%",
    "x1",
    "0" * 90,
    "(",
    "@",
    "Unit",
    "e",
]
NUMBERS = [
    "A",
    "3.38",
    "0,002",
    "1",
    "0",
    "1e999",
    "±",
    "-",
    "<",
    "%",
    "x10^-4",
    "*",
    "#",
    "Total",
    " ",
    '"',
    "٣",
    "=1",
]
ROWS = st.builds(
    lambda titles, heading, rows: [*titles, heading, *rows],
    st.lists(st.lists(joined(HEADINGS, 3), max_size=4), max_size=2),
    st.tuples(*(joined(HEADINGS, 2).map(f"{start} {{}}".format) for start in ("name", "Dk", "Df"))).map(list),
    st.lists(st.lists(st.just("1") | joined(NUMBERS, 4) | joined(HEADINGS, 2), max_size=4), max_size=4),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing") / "input.toml"


def edits(pieces):
    """Return lists of changes, each a place as a fraction, how much to cut there, and what to put in."""
    return st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 6), pieces), min_size=1, max_size=3)


def edited(content, changes):
    for place, cut, piece in changes:
        start = place * len(content) // 10_000
        content = content[:start] + piece + content[start + cut :]
    return content


def places(value):
    """Yield each container within a value, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def check_stock(path, content):
    path.write_bytes(content)
    with suppress(bz.CaseError):
        for item in read_stock(path).materials:
            assert item.name
            assert 1 <= item.eps_r <= 1e9
            assert 0 <= (item.loss_tangent or 0) <= 1


@given(TEXTS)
def test_an_expression(text):
    with suppress(bz.CaseError):
        assert math.isfinite(evaluate(text, {"a": 2.0, "w": 0.0}, "mm"))


@given(SCALARS | st.tuples(TEXTS, TEXTS, st.sampled_from(["0", "3", "3:log", "²"])).map(":".join))
def test_a_quantity_or_a_series(value):
    with suppress(bz.CaseError):
        assert math.isfinite(quantity(value, HERTZ))
    with suppress(bz.CaseError):
        assert np.isfinite(arguments.frequencies(value)).all()
    with suppress(bz.CaseError):
        assert np.isfinite(arguments.series("a", value, lambda item: evaluate(item, {"a": 2.0}, "mm"), 9)).all()


@given(FORMULAS, FORMULAS)
@example("0", "psi+0^-1")
def test_formulas_with_units_in_a_case(parameter, eps_r):
    keys = tomllib.loads(CASE)
    keys["parameters"]["a"] = parameter
    keys["dielectric"] = []
    keys["conductor"].pop()
    keys["domain"]["eps_r"] = eps_r
    with suppress(bz.CaseError):
        bz.Case(**keys)


@given(st.data())
def test_a_case_as_a_dict(data):
    keys = tomllib.loads(CASE)
    for _ in range(data.draw(st.integers(1, 2))):
        spots = list(places(keys))
        container, key = spots[data.draw(st.integers(0, len(spots) - 1))]
        if isinstance(container, dict) and data.draw(st.integers(0, 4)) == 4:
            key = data.draw(st.sampled_from(KEYS))
        container[key] = copy.deepcopy(data.draw(SCALARS | VALUES))
    try:
        case = bz.Case(**keys)
    except bz.CaseError:
        return
    assert bz.Case(**tomllib.loads(case.to_toml())).parameters == case.parameters


@given(
    edits(joined([*KEYS, *WORDS, *ATOMS, *"[]{}\"'=,.#\n\\“ ", "1979-05-27", "nan", "0x" + "f" * 4000], 3)),
    st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"]),
)
def test_a_case_as_text(path, changes, encoding):
    path.write_bytes(edited(CASE, changes).encode(encoding, errors="replace"))
    with suppress(bz.CaseError):
        bz.load(path)


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(-10, 40) | st.floats(-1e13, 1e13)), min_size=1, max_size=4))
def test_a_case_with_any_numbers(changes):
    keys = tomllib.loads(CASE)
    spots = [(container, key) for container, key in places(keys) if isinstance(container[key], int | float)]
    for index, number in changes:
        container, key = spots[index % len(spots)]
        container[key] = number
    with suppress(bz.CaseError):
        bz.Case(**keys)


@given(st.binary(max_size=40))
def test_any_bytes(path, content):
    check_stock(path, content)
    with suppress(bz.CaseError):
        bz.load(path)


@given(ROWS, st.sampled_from(",;\t|"))
def test_a_stock_list_as_text(path, rows, delimiter):
    check_stock(path, "\n".join(delimiter.join(row) for row in rows).encode(errors="replace"))


@pytest.fixture(scope="module")
def workbook_parts():
    book = openpyxl.Workbook()
    for row in (["name", "Dk", "Df"], ["A", 3.38, 0.002], ["B", 6, None, "=1+1"]):
        book.active.append(row)
    content = io.BytesIO()
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@given(
    st.sampled_from(["sheet1", "sheet1", "workbook.xml", "styles", "Content_Types", "the archive"]),
    edits(st.sampled_from([b"", b"9", b"-1", b"1e999", b'"', b"<", b' t="d"', b' s="7"', b"\xff", b"ZZZ"])),
)
def test_a_damaged_workbook(path, workbook_parts, damaged, changes):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in workbook_parts.items():
            archive.writestr(name, edited(part, changes) if damaged in name else part)
    check_stock(path, edited(content.getvalue(), changes) if damaged == "the archive" else content.getvalue())
