"""DXF drawings and Gmsh meshes give the answer of the same shape typed in."""

import math
import pickle
import random

import ezdxf
import gmsh
import pytest
from comparing import approx, holds
from ezdxf.math import Matrix44, rational_bspline_from_arc
from sections import box, case, circle

import bendz_fem as bz
from bendz_fem.base.gmsh_model import scratch_model

OUTLINE = [(-2, -1, 0), (2, -1, 0.6), (2, 1, 0), (0, 2, -0.2), (-2, 1, 0)]
BAR = {"layer": "BAR"}


def drawn(tmp_path, draw, units=4, binary=False, version="R2010", **keys):
    document = ezdxf.new(version, units=units)
    draw(document, document.modelspace())
    document.modelspace().add_text("not an outline", dxfattribs=BAR)
    document.saveas(tmp_path / "a.dxf", fmt="bin" if binary else "asc")
    return from_file(tmp_path, **keys)


def from_file(tmp_path, **keys):
    return case(circle(1, 0.5, 6), {"shape": "dxf", "file": tmp_path / "a.dxf", "layer": "bar", **keys})


def polyline(_, space):
    return space.add_lwpolyline(OUTLINE, "xyb", close=True, dxfattribs=BAR)


def loose(document, space):
    whole, rng = polyline(document, space), random.Random(1)
    parts = list(whole.virtual_entities())
    space.delete_entity(whole)
    for part in rng.sample(parts + parts[:2], len(parts) + 2):
        space.add_entity(part.copy().translate(rng.uniform(0, 2e-7), rng.uniform(0, 2e-7), 0))


def in_blocks(document, space):
    inner, outer = document.blocks.new("inner", base_point=(3, 4)), document.blocks.new("outer")
    points = [(3 - x / 2, 4 + y / 2, -bulge) for x, y, bulge in OUTLINE]
    inner.add_lwpolyline(points, "xyb", close=True)
    outer.add_blockref("inner", (0, 0), {"xscale": -2, "yscale": 2, "rotation": 30})
    space.add_blockref("outer", (0, 0), {"rotation": -30, **BAR})


def seen_from_below(_, space):
    points = [(-x, y, -bulge) for x, y, bulge in OUTLINE]
    space.add_lwpolyline(points, "xyb", close=True, dxfattribs={"extrusion": (0, 0, -1), **BAR})


@pytest.mark.parametrize(
    ("draw", "how"),
    [
        (polyline, {}),
        (polyline, {"binary": True}),
        (polyline, {"units": 0}),
        (loose, {}),
        (in_blocks, {}),
        (seen_from_below, {}),
        (lambda d, s: polyline(d, s).transform(Matrix44.scale(1 / 25.4)), {"units": 1}),
        (lambda d, s: polyline(d, s).translate(-70, 5, 0), {"offset": [70, -5]}),
        (lambda d, s: s.add_polyline2d(OUTLINE, "xyb", close=True, dxfattribs=BAR), {"version": "R12", "units": 0}),
    ],
)
def test_however_an_outline_is_drawn_it_gives_the_same_impedance(tmp_path, draw, how):
    typed = bz.solve(case(circle(1, 0.5, 6), {"shape": "polygon", "points": OUTLINE}))
    assert bz.solve(drawn(tmp_path, draw, **how)).impedance_ohm == approx(typed.impedance_ohm, rel=2e-6)


def test_outlines_may_repeat_share_an_edge_or_be_hidden(tmp_path):
    def draw(_, space):
        for x in (-1, 0, 0):
            space.add_lwpolyline([(x, 0), (x + 1, 0), (x + 1, 1), (x, 1)], close=True, dxfattribs=BAR)
        space.add_ellipse((3, 0), (1, 0), 1, 0, 6.28319, dxfattribs=BAR)
        space.add_circle((0, 3), 1, {"invisible": 1, **BAR})

    typed = case(circle(1, 0.5, 6), box(-1, 0, 1, 1, net="a"), circle(3, 0, 1, net="a"))
    assert bz.solve(drawn(tmp_path, draw)).impedance_ohm == approx(bz.solve(typed).impedance_ohm, rel=2e-6)


def test_a_closed_spline_through_points_is_smooth(tmp_path):
    def draw(_, space):
        points = [(1 + 2 * math.cos(n * math.pi / 8), 0.5 + 2 * math.sin(n * math.pi / 8)) for n in range(16)]
        space.add_spline(points, dxfattribs=BAR).closed = True

    result = bz.solve(drawn(tmp_path, draw))
    assert result.peak_field_v_per_m == approx(500 / math.log(3), rel=0.01)


def test_a_rational_spline_stays_an_exact_circle(tmp_path):
    def draw(_, space):
        space.add_spline(dxfattribs=BAR).apply_construction_tool(rational_bspline_from_arc((1, 0.5), 2, 0, 360))

    result = bz.solve(drawn(tmp_path, draw), tol=1e-9)
    assert result.converged
    assert holds(result, 376.730313412 / math.tau * math.log(3))


def test_a_stretched_block_and_an_ellipse_are_the_same_curve(tmp_path):
    def stretched(document, space):
        document.blocks.new("round").add_circle((0, 0), 1)
        space.add_blockref("round", (0, 0), {"xscale": 3, "yscale": 1.2, **BAR})

    typed = bz.solve(case(circle(1, 0.5, 6), {"shape": "ellipse", "center": [0, 0], "radii": [3, 1.2]}))
    for draw in (stretched, lambda _, space: space.add_ellipse((0, 0), (3, 0), 0.4, dxfattribs=BAR)):
        assert bz.solve(drawn(tmp_path, draw)).impedance_ohm == approx(typed.impedance_ohm, rel=2e-6)


def test_a_free_spline_may_cross_an_interface(tmp_path):
    points = [(2, 0), (1, 1.5), (-1, 1), (-2, 0), (0, -0.5), (1, -1.5), (2, 0)]
    keys = drawn(tmp_path, lambda _, space: space.add_spline(points, dxfattribs=BAR)).to_dict()
    line = bz.Case(**keys | {"dielectric": [box(-9, -9, 9, 0.3, eps_r=3)]})
    tight = bz.solve(line, tol=1e-8)
    assert tight.converged
    assert holds(bz.solve(line, tol=1e-3), tight.impedance_ohm)


def test_nested_contours_are_holes_and_islands_in_turn(tmp_path):
    line = drawn(tmp_path, lambda _, space: [space.add_circle((1, 0.5), r, BAR) for r in (1, 2, 3)])
    layers = bz.Case(
        **line.to_dict()
        | {
            "conductor": [circle(1, 0.5, 0.5, name="wire")],
            "dielectric": [{"shape": "dxf", "file": tmp_path / "a.dxf", "layer": "BAR", "eps_r": 4}],
        }
    )
    series = math.log(2 * 1.5) / 4 + math.log(2 * 2)
    assert holds(bz.solve(layers), 376.730313412 / math.tau * math.sqrt(series * math.log(12)))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda _, s: s.add_lwpolyline([(0, 0), (2, 0), (2, 1), (0, 0.1)], dxfattribs=BAR), r"open.*\(0, 0.1\)"),
        (lambda _, s: s.add_circle((0, 0), 1, {"layer": "COPPER"}), "layer 'bar'.*COPPER"),
        (lambda _, s: s.add_polyline3d([(0, 0, 0), (1, 0, 1), (0, 1, 0)], close=True, dxfattribs=BAR), "three-dim"),
        (lambda _, s: [s.add_circle((x, 0), 1, BAR) for x in (0, 1)], "cross"),
        (lambda _, s: None, "empty"),
        (lambda _, s: s.add_solid([(0, 0), (1, 0), (0, 1)], dxfattribs=BAR), "only hatches and fills"),
        (lambda d, s: (d.add_xref_def("b.dxf", "b"), s.add_blockref("b", (0, 0), BAR)), "another file"),
    ],
)
def test_a_faulty_drawing_is_refused(tmp_path, draw, message):
    with pytest.raises(bz.CaseError, match=message):
        drawn(tmp_path, draw)


@pytest.mark.parametrize("binary", [False, True])
def test_a_drawing_cut_short_is_refused(tmp_path, binary):
    drawn(tmp_path, polyline, binary=binary)
    path = tmp_path / "a.dxf"
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(bz.CaseError, match="cut short"):
        from_file(tmp_path)


def meshed(tmp_path, options, *, round_=False, solid=False):
    with scratch_model({"Mesh.MeshSizeMax": 0.7, "Mesh.MshFileVersion": 4.1, "Mesh.Binary": 0} | options):
        occ, model = gmsh.model.occ, gmsh.model
        outer, inner = (
            occ.addDisk(0, 0, 0, r, r) if round_ else occ.addRectangle(-r, -r, 0, 2 * r, 2 * r) for r in (2, 1)
        )
        (bar,) = occ.fragment([(2, outer)], [(2, inner)])[1][1]
        occ.synchronize()
        surfaces = model.getEntities(2)
        model.addPhysicalGroup(2, [tag for _, tag in surfaces if tag != bar[1]], name="fill")
        model.addPhysicalGroup(1, [abs(tag) for _, tag in model.getBoundary(surfaces)], name="shield")
        if solid:
            model.addPhysicalGroup(2, [bar[1]], name="bar")
        else:
            model.addPhysicalGroup(1, [abs(tag) for _, tag in model.getBoundary([bar])], name="bar")
        model.mesh.generate(2)
        gmsh.write(str(tmp_path / "a.msh"))
    return mesh_case(tmp_path)


def mesh_case(tmp_path, signal="Bar"):
    conductors = [{"name": signal}, {"name": "shield", "role": "ground"}]
    return bz.Case(units="in", mesh=tmp_path / "a.msh", dielectric=[{"name": "fill", "eps_r": 4}], conductor=conductors)


@pytest.mark.parametrize(
    ("options", "solid"),
    [({}, False), ({"Mesh.MshFileVersion": 2.2}, True), ({"Mesh.Binary": 1}, True), ({"Mesh.RecombineAll": 1}, False)],
)
def test_a_mesh_is_refined_to_the_tolerance(tmp_path, options, solid):
    result = bz.solve(meshed(tmp_path, options, solid=solid), tol=1e-8)
    assert result.converged
    assert holds(result, 376.730313412 / 10.2340925693681 / 2)
    assert result.warning_codes[0] == "mesh_shape"


def test_curved_cells_of_a_mesh_stay_curved(tmp_path):
    exact = 376.730313412 / math.tau * math.log(2) / 2
    straight, curved = (bz.solve(meshed(tmp_path, {"Mesh.ElementOrder": n}, round_=True)).impedance_ohm for n in (1, 3))
    assert abs(curved / exact - 1) < 1e-3 < abs(straight / exact - 1)


def test_faulty_meshes_are_refused_and_scripts_never_run(tmp_path):
    meshed(tmp_path, {})
    path, proof = tmp_path / "a.msh", tmp_path / "ran.txt"
    script, content = f'Printf("ran") > "{proof}";\n', path.read_text()
    with pytest.raises(bz.CaseError, match="did you mean 'bar'"):
        mesh_case(tmp_path, "barr")
    (tmp_path / "a.msh.opt").write_text(script)
    bz.solve(mesh_case(tmp_path), tol=1e-2)
    for text, message in ((script, "not a Gmsh mesh"), (content[:-400], "cut short"), ("", "empty")):
        path.write_text(text)
        with pytest.raises(bz.CaseError, match=message):
            mesh_case(tmp_path)
    assert not proof.exists()


def test_a_mesh_that_is_overwritten_after_loading_does_not_reach_the_result(tmp_path):
    def bend(inner):
        with scratch_model({"Mesh.MeshSizeMax": 0.7, "Mesh.MshFileVersion": 4.1, "Mesh.Binary": 0}):
            occ = gmsh.model.occ
            occ.cut(
                [(2, occ.addRectangle(3, -2, 0, 4, 4))],
                [(2, occ.addRectangle(5 - inner, -inner, 0, 2 * inner, 2 * inner))],
            )
            occ.synchronize()
            on_bar = [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(3.1, -1.9, -1, 6.9, 1.9, 1, dim=1)]
            gmsh.model.addPhysicalGroup(1, on_bar, name="bar")
            gmsh.model.addPhysicalGroup(
                1, [tag for _, tag in gmsh.model.getEntities(1) if tag not in on_bar], name="shield"
            )
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)], name="fill")
            gmsh.model.mesh.generate(2)
            gmsh.write(str(tmp_path / "a.msh"))
        keys = mesh_case(tmp_path).to_dict()
        return bz.Case(
            **keys | {"parameters": {"fill": 4}, "bend": {}, "dielectric": [{"name": "fill", "eps_r": "fill"}]}
        )

    drawn_alike = bz.solve(case(box(3, -2, 7, 2, eps_r=4), box(4, -1, 6, 1), bend={}))
    line = bend(1)
    result = bz.solve(line)
    assert bend(0.3) != line
    assert result.matched_eps_r == approx(drawn_alike.matched_eps_r, rel=1e-5)
    assert bz.solve(line.with_parameters(fill=1)).impedance_ohm == approx(2 * drawn_alike.impedance_ohm, rel=2e-6)


@pytest.mark.parametrize("binary", [False, True])
def test_no_study_needs_a_drawing_once_it_is_loaded(tmp_path, binary):
    drawn(tmp_path, polyline, binary=binary)
    bar = {"shape": "dxf", "file": tmp_path / "a.dxf", "layer": "bar", "offset": ["R", 0]}
    line = case(circle("R", 0, 6, eps_r="graded"), bar, parameters={"R": 10}, bend={"psi_max": 20})
    expected = bz.solve(line.with_parameters(R=12)).impedance_ohm
    layered = bz.layers(line, count=2).impedance_ohm
    (tmp_path / "a.dxf").unlink()

    swept = bz.sweep(line, {"R": [12, 13]}, brief=True, jobs=2, csv=tmp_path / "t.csv")
    assert swept.rows[0].impedance_ohm == approx(expected)
    assert bz.tune(line, "R", expected).parameters["R"] == approx(12, rel=1e-5)
    assert bz.layers(line, count=2).impedance_ohm == layered
    assert bz.solve(pickle.loads(pickle.dumps(line)).with_parameters(R=12)).impedance_ohm == expected


def test_the_text_of_a_case_finds_its_drawing_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deep/down").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "deep/down")
    line = bz.load("cad_bend")
    (tmp_path / "link/saved.toml").write_text(line.to_toml())
    assert bz.load("link/saved.toml") == line
    layered = bz.layers(line, count=2, tol=1e-3, output="link/layered.toml")
    assert bz.solve("link/layered.toml", tol=1e-3).impedance_ohm == layered.impedance_ohm


def test_a_three_dimensional_mesh_is_refused(tmp_path):
    with scratch_model({"Mesh.MeshSizeMax": 1}):
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        gmsh.write(str(tmp_path / "a.msh"))
    with pytest.raises(bz.CaseError, match="three-dimensional"):
        mesh_case(tmp_path)
