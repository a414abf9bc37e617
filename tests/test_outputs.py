"""Pictures, pages and files."""

import csv
import re

import meshio
import numpy as np
import pytest
from comparing import approx
from sections import case, circle

import bendz_fem as bz
from bendz_fem.base.files import replacing

HOSTILE = "=1+$\\frac{$ <script>alert(1)</script>"


@pytest.fixture
def hostile():
    keys = bz.load("coax_bend").to_dict()
    return bz.Case(**keys | {"title": HOSTILE, "conductor": [keys["conductor"][0] | {"name": HOSTILE}]})


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_a_plot_is_written_in_the_format_named(tmp_path, hostile, name, start):
    bz.plot(hostile, tmp_path / name, show="permittivity")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_overlapping_shapes_can_be_drawn_but_not_solved(bendz, tmp_path):
    line = "plot coax_bend --set a=0.3 -o a.png"
    assert "--geometry" in bendz(line).stderr
    assert not (tmp_path / "a.png").exists()
    assert bendz(f"{line} --geometry").returncode == 0
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_the_report_is_complete_offline_and_keeps_text_as_text(tmp_path, hostile):
    bz.report(hostile, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for expected in ("46.1019", "93.27", "Junctions", "DOLFINx", "&lt;script&gt;", "psi_max = 1.0"):
        assert expected in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}


def test_notebook_views_and_tables_keep_text_as_text(tmp_path, hostile):
    for thing in (hostile, bz.solve(hostile)):
        assert "&lt;script&gt;" in thing._repr_html_()
        assert "<script" not in thing._repr_html_()
    bz.sweep(hostile, {"a": [0.02]}, brief=True, csv=tmp_path / "t.csv", output=tmp_path / "t.png")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert row["title"] == row["conductors"] == f"'{HOSTILE}"


def test_paraview_fields_are_the_closed_form(tmp_path):
    bz.solve(case(circle(0, 0, 5, eps_r=2.5), circle(0, 0, 1)), fields=tmp_path / "f.vtu")
    mesh = meshio.read(tmp_path / "f.vtu")
    radius = np.linalg.norm(mesh.points, axis=1)
    assert mesh.point_data["potential_v"].ravel() == approx(np.log(5e-3 / radius) / np.log(5), abs=1e-3)
    assert mesh.point_data["field_v_per_m"] == approx(mesh.points / radius[:, None] ** 2 / np.log(5), abs=5)
    assert set(mesh.point_data["eps_r"].ravel()) == {2.5}


def test_potentials_in_open_space_are_measured_from_ground(tmp_path):
    bz.solve("twin_wire_bend", fields=tmp_path / "f.vtu")
    potential = meshio.read(tmp_path / "f.vtu").point_data["potential_v"]
    assert (potential.min(), potential.max()) == approx((0, 1), abs=1e-6)


def test_an_input_is_never_overwritten(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(bz.geometries("plate_bend"))
    (tmp_path / "link.toml").symlink_to(path)
    for output in (path, tmp_path / "link.toml"):
        with pytest.raises(bz.CaseError, match="is an input"):
            bz.layers(path, output=output)
    assert path.read_text() == bz.geometries("plate_bend")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]
