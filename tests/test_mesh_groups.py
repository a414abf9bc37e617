"""A mesh's physical groups, however they are numbered, named and saved."""

import itertools
import math
import random
import re

import gmsh
import pytest
from comparing import holds

import bendz_fem as bz
from bendz_fem.base.gmsh_model import scratch_model

# Two plates of width 2 between magnetic walls. Each of the two slabs between them is 1 thick, and one has eps_r = 4.
PLATES = 376.730313412 * math.sqrt((1 / 4 + 1) * 2) / 2


def slabs(folder, curves, surfaces, options=None):
    """Mesh three slabs on top of one another.

    `curves` maps a height, and `surfaces` a slab from 0 to 2, to its group's number or name.
    """
    settings = {"Mesh.MeshSizeMax": 1, "Mesh.MshFileVersion": 4.1, "Mesh.Binary": 0, "Mesh.SaveAll": 0}
    with scratch_model(settings | (options or {})):
        model = gmsh.model
        model.occ.fragment([(2, model.occ.addRectangle(0, z, 0, 2, 1)) for z in range(3)], [])
        model.occ.synchronize()
        for dimension, groups in ((1, curves), (2, surfaces)):
            for z, group in groups.items():
                found = model.getEntitiesInBoundingBox(-1, z - 0.1, -1, 3, z + dimension - 0.9, 1, dimension)
                naming = {"name": group} if isinstance(group, str) else {"tag": group}
                model.addPhysicalGroup(dimension, [tag for _, tag in found], **naming)
        model.mesh.generate(2)
        gmsh.write(str(folder / "a.msh"))
    return folder / "a.msh"


def plates(path, signal, ground, slab):
    conductors = [{"name": signal}, {"name": ground, "role": "ground"}]
    return bz.Case(units="mm", mesh=path, dielectric=[{"name": slab, "eps_r": 4}], conductor=conductors)


@pytest.mark.parametrize(("seed", "numbers"), list(enumerate(itertools.permutations((1, 2, 3), 2))))
def test_curves_and_surfaces_may_have_the_same_numbers(tmp_path, seed, numbers):
    rng = random.Random(seed)
    options = {"Mesh.MshFileVersion": rng.choice([2.2, 4.1]), "Mesh.Binary": rng.choice([0, 1])}
    # Each curve's namesake is either the dielectric, or air that reaches the other plate.
    path = slabs(tmp_path, {2: numbers[0], 0: numbers[1]}, {0: numbers[0], 1: numbers[1]}, options)
    result = bz.solve(plates(path, *numbers, numbers[seed % 2]))
    assert holds(result, PLATES)
    assert "mesh_groups" in result.warning_codes


def test_a_number_that_could_mean_either_is_refused_until_the_case_says_which(tmp_path):
    path = slabs(tmp_path, {2: 1, 0: 2}, {0: 7, 1: 1, 2: 8})
    with pytest.raises(bz.CaseError, match=r"both a curve and a surface.*'curve 1' or 'surface 1'"):
        plates(path, 1, 2, 7)
    assert holds(bz.solve(plates(path, "curve 1", 2, "Surface 7")), PLATES)
    assert holds(bz.solve(plates(path, "surface 1", 2, 7)), 376.730313412 / 4)
    with pytest.raises(bz.CaseError, match="holds curves, not surfaces"):
        plates(path, "curve 1", 2, 2)


def test_a_shared_name_is_both_unless_the_surface_is_a_dielectric(tmp_path):
    path = slabs(tmp_path, {3: "top", 0: "bottom"}, {0: "bottom", 1: "air", 2: "top"})
    result = bz.solve(plates(path, "top", "bottom", "bottom"))
    assert holds(result, PLATES)
    assert result.warning_codes.count("mesh_groups") == 1


@pytest.mark.parametrize("binary", [0, 1])
def test_groups_lost_to_save_all_are_named(tmp_path, binary):
    groups = ({2: "top", 0: "bottom"}, {0: "slab", 1: "air"})
    path = slabs(tmp_path, *groups, {"Mesh.SaveAll": 1, "Mesh.MshFileVersion": 2.2, "Mesh.Binary": binary})
    with pytest.raises(bz.CaseError, match=r"Mesh\.SaveAll"):
        plates(path, "top", "bottom", "slab")
    path = slabs(tmp_path, *groups, {"Mesh.SaveAll": 1, "Mesh.Binary": binary})
    assert holds(bz.solve(plates(path, "top", "bottom", "slab")), PLATES)


@pytest.mark.parametrize("binary", [0, 1])
def test_groups_of_format_2_may_overlap(tmp_path, binary):
    surfaces = {0: "slab", 0.01: "also the slab", 1: "air"}
    path = slabs(tmp_path, {2: "top", 0: "bottom"}, surfaces, {"Mesh.MshFileVersion": 2.2, "Mesh.Binary": binary})
    for name in ("slab", "also the slab"):
        assert holds(bz.solve(plates(path, "top", "bottom", name)), PLATES)


def test_groups_stay_apart_when_another_program_puts_them_in_one_entity(tmp_path):
    path = slabs(tmp_path, {2: "top", 0: "bottom"}, {0: "slab", 1: "air"}, {"Mesh.MshFileVersion": 2.2})
    text, count = re.subn(r"(?m)^(\d+ [12] 2 \d+) \d+ ", r"\1 0 ", path.read_text())
    assert count
    path.write_text(text)
    assert holds(bz.solve(plates(path, "top", "bottom", "slab")), PLATES)
