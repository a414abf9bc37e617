"""Drawings, solids and cut lists."""

import csv
import math

import ezdxf
import numpy as np
import pytest
from comparing import approx, overlap
from ezdxf.tools.text import plain_text
from sections import box, case, changed, circle, random_case, strip

import bendz_fem as bz
from bendz_fem.base.gmsh_model import gmsh, scratch_model

AWKWARD_NAME = "=O'Neil \\U+0041 %%d <b>“é”;#1=X('')"


def solids(path):
    """Return each solid's volume, and the kinds of all the faces."""
    with scratch_model({"Geometry.Tolerance": 1e-8}):
        shapes = gmsh.model.occ.importShapes(str(path))
        gmsh.model.occ.synchronize()
        assert {dimension for dimension, _ in shapes} == {3}
        kinds = {gmsh.model.getType(*face) for face in gmsh.model.getEntities(2)}
        return [gmsh.model.occ.getMass(*shape) for shape in shapes], kinds


def read_back(path, original):
    """Return the case that a drawing's layers make, with the permittivities of its cut list."""
    rows = bz.export(original).rows
    layers = sorted(
        layer.dxf.name
        for layer in ezdxf.readfile(path).layers
        if layer.dxf.name.startswith("0") and layer.dxf.name != "0"
    )
    keys = bz.load(original).to_dict()
    drawn = [
        ({"shape": "dxf", "file": str(path), "layer": layer}, row) for layer, row in zip(layers, rows, strict=True)
    ]
    return bz.Case(
        units=keys["units"],
        parameters=keys.get("parameters"),
        bend=keys.get("bend"),
        domain={"shape": "dxf", "file": str(path), "layer": "BORE"},
        dielectric=[shape | {"eps_r": row.eps_r} for shape, row in drawn if row.kind == "dielectric"],
        conductor=[shape | {"name": row.name} for shape, row in drawn if row.kind == "conductor"],
    )


@pytest.mark.parametrize("name", ["oil_feed_bend", "cad_bend", "pulse_layered", "coax_bend", "rg58"])
def test_the_drawing_reads_back_as_a_case_of_the_same_impedance(tmp_path, name):
    bz.export(name, tmp_path / "section.dxf")
    assert not ezdxf.readfile(tmp_path / "section.dxf").audit().errors
    assert overlap(bz.solve(read_back(tmp_path / "section.dxf", name)), bz.solve(name))


def test_the_drawing_gives_each_radius_and_diameter(tmp_path):
    bz.export("oil_feed_bend", tmp_path / "section.dxf")
    space = ezdxf.readfile(tmp_path / "section.dxf").modelspace()
    blocks = [dimension.get_geometry_block() for dimension in space.query("DIMENSION")]
    figures = {text.plain_text() for block in blocks for text in block.query("MTEXT")}
    assert figures == {"R100", "R125", "R150", "R175", "R200", "Z-50", "Z0", "Z50", "Ø100", "Ø20"}


def test_each_solid_has_the_volume_of_pappus_and_true_arcs(tmp_path):
    line = case(circle(30, 0, 10, layers=2, eps_r=[4, 2], wall_thickness=1), circle(30, 0, 3), bend={"angle": 60})
    exported = bz.export(line, tmp_path / "parts.step")
    half_ring = math.pi * (10**2 - 3**2) / 2
    centroid = 4 * (10**3 - 3**3) / (3 * math.pi * (10**2 - 3**2))
    moments = [half_ring * (30 - centroid), half_ring * (30 + centroid), math.pi * 9 * 30, math.pi * 21 * 30]
    volumes, kinds = solids(tmp_path / "parts.step")
    assert volumes == approx(np.array(moments) * math.pi / 3)
    assert [row.volume_m3 * 1e9 for row in exported.rows] == approx(volumes)
    assert [row.kind for row in exported.rows] == ["dielectric", "dielectric", "conductor", "shield"]
    assert kinds == {"Plane", "Cylinder", "Torus"}


@pytest.mark.parametrize("seed", [*range(10), 45, 52])  # The last two have holes that touch their outlines.
def test_the_solids_of_a_random_section_fill_its_domain(tmp_path, seed):
    line = random_case(seed, space=("round", "box")[seed % 2], bent=seed % 3 > 0)
    exported = bz.export(line, tmp_path / "parts.step", **({} if seed % 3 else {"length": 6 * math.pi}))
    volumes, _ = solids(tmp_path / "parts.step")
    assert sum(volumes) == approx((math.pi * 49, 120)[seed % 2] * 6 * math.pi, rel=1e-5)
    assert volumes == approx([row.volume_m3 * 1e9 for row in exported.rows if row.kind != "foil"], rel=1e-5)


def test_a_layer_that_metal_cuts_in_two_is_two_parts_and_equal_layers_stay_apart():
    line = case(box(10, -5, 20, 5, layers=[10, 14, 16, 20], eps_r=[3, 3, 2]), circle(15, 0, 2), bend={})
    rows = bz.export(line).rows
    assert [(row.inner_radius_m, row.z_to_m > 0) for row in rows[:4]] == [
        (0.01, True),
        (0.014, True),
        (0.014, False),
        (0.016, True),
    ]
    assert (rows[0].blank_length_m, rows[0].blank_width_m) == approx((0.014 * 2**0.5, 0.014 - 0.01 / 2**0.5))


def test_a_name_stays_text_in_every_file(tmp_path):
    line = case(circle(30, 0, 10, eps_r=2, material=AWKWARD_NAME), circle(30, 0, 3), bend={}, title=AWKWARD_NAME)
    for suffix in ("dxf", "step", "csv", "png"):
        bz.export(line, tmp_path / f"out.{suffix}")
    drawing = ezdxf.readfile(tmp_path / "out.dxf")
    assert not drawing.audit().errors
    assert AWKWARD_NAME.replace("\\", "\\ ").replace("%%", "%%%%%%") in [t.dxf.text for t in drawing.query("TEXT")]
    assert plain_text("%%d") == "°"  # What the name must not become.
    step = (tmp_path / "out.step").read_text(encoding="ascii")
    assert r"BREP('1 =O''Neil \X2\005C\X0\U+0041 %%d <b>\X2\201C\X0\\X2\00E9\X0\\X2\201D\X0\;#1=X(" in step
    assert len(solids(tmp_path / "out.step")[0]) == 2
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[0]["name"] == f"'{AWKWARD_NAME}"


def test_what_is_assumed_or_left_out_is_warned_of():
    assert bz.export(case(box(-5, -1, 5, 1, eps_r=2), strip([-1, 0], [1, 0]))).warning_codes == [
        "extent_assumed",
        "no_solid",
    ]
    assert "2 of" in bz.export("s_bend").warnings[0]


@pytest.mark.parametrize(
    ("line", "keywords", "message"),
    [
        ("microstrip", {}, "open line"),
        ("coax_bend", {"angle": 400}, "run into itself"),
        ("coax_bend", {"length": 1}, "has an angle"),
        ("coax_straight", {"angle": 1}, "has none"),
    ],
)
def test_what_cannot_be_made_is_refused_and_leaves_no_file(tmp_path, line, keywords, message):
    with pytest.raises(bz.CaseError, match=message):
        bz.export(line, tmp_path / "parts.step", **keywords)
    assert not list(tmp_path.iterdir())


def test_a_whole_ring_is_swept(tmp_path):
    bz.export(changed("coax_bend", bend={"psi_max": 1, "angle": 360}), tmp_path / "ring.step")
    assert sum(solids(tmp_path / "ring.step")[0]) == approx(math.pi * 250**2 * math.tau * 350)
