"""What bendz relies on in DOLFINx's private layer, and a solve that uses none of it. Run these first on an upgrade."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest
from comparing import approx

import bendz_fem as bz
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.base.parallel import alone
from bendz_fem.fem import backend, elements, forms
from bendz_fem.fem.compiling import Recipe

# isort: split
# These come after bendz, which starts MPI for them.
import dolfinx
import dolfinx.fem.petsc
import dolfinx.io.gmsh
import ufl

PACKAGE = Path(bz.__file__).parent
PRIVATE_NAMES = {
    "common.IndexMap",
    "fem.DofMap",
    "fem.Form_float64",
    "fem.FunctionSpace_float64",
    "fem.assemble_matrix",
    "fem.assemble_vector",
    "fem.create_dofmap",
    "fem.create_sparsity_pattern",
    "fem.discrete_gradient",
    "fem.petsc.create_matrix",
    "graph.AdjacencyList_int32",
    "la.BlockMode.compact",
    "la.MatrixCSR_float64",
    "mesh.Geometry_float64",
    "mesh.Mesh_float64",
    "mesh.create_topology",
}
TWO_CELLS = np.array([[3, 1, 2], [0, 1, 3]])


def test_one_file_uses_the_private_layer_and_only_these_names():
    users = [path for path in PACKAGE.rglob("*.py") if re.search(r"\bcpp\b|_cpp", path.read_text())]
    assert users == [PACKAGE / "fem/backend.py"]
    assert set(re.findall(r"\bcpp\.([\w.]+)", users[0].read_text())) == PRIVATE_NAMES


@pytest.mark.parametrize("name", sorted(PRIVATE_NAMES))
def test_a_private_name_exists(name):
    assert functools.reduce(getattr, name.split("."), dolfinx.cpp) is not None


def test_cells_keep_their_order_and_neighbours_agree_along_a_shared_edge():
    dofs = backend.Mesh(alone(), TWO_CELLS).space(elements.skeleton(3)).dofs
    assert dofs.shape == (2, 9)
    assert (dofs[0, 0], dofs[0, 1]) == (dofs[1, 2], dofs[1, 1])
    # The edge between vertices 1 and 3 is the first cell's third and the second's first, and they run opposite ways.
    assert dofs[0, 7:9].tolist() == dofs[1, 3:5].tolist()[::-1]
    assert len(np.unique(dofs)) == 4 + 5 * 2


def test_cell_matrices_are_the_assembled_vector_and_coefficients_come_as_the_form_lists_them():
    recipe = Recipe(forms.energy, elements.lagrange, 1, elements.assembly_degree(1))
    weights = np.array([[2.0], [3.0], [5.0]])
    metric = np.tile([7.0, 0.5, 11.0], (3, 1, 1))
    matrices = np.empty((3, 3, 3))
    backend.CellAssembler(recipe, batch=2).fill(matrices, [weights, metric])
    gradients = np.array([[-1, -1], [1, 0], [0, 1]])
    expected = gradients @ np.array([[7, 0.5], [0.5, 11]]) @ gradients.T / 2
    assert matrices == approx(weights[:, :, None] * expected, rel=1e-13)


def test_the_discrete_gradient_keeps_a_functions_energy():
    order = 3
    degree = 2 * order + 3
    mesh = backend.Mesh(alone(), TWO_CELLS)
    scalar = mesh.space(elements.lagrange(order))
    vector = mesh.space(elements.nedelec(order))
    coefficients = [np.array([[2.0], [3.0]]), np.tile([7.0, 0.5, 11.0], (2, 1, 1))]

    def dense(matrix):
        rows = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
        result = np.zeros((rows.max() + 1, matrix.indices.max() + 1))
        result[rows, matrix.indices] = matrix.data
        return result

    stiffness = backend.Kernel(Recipe(forms.energy, elements.lagrange, order, degree)).assemble(scalar, coefficients)
    mass = backend.Kernel(Recipe(forms.vector_mass, elements.nedelec, order, degree)).assemble(vector, coefficients)
    gradient = dense(scalar.gradient_into(vector))
    assert gradient.T @ dense(mass) @ gradient == approx(dense(stiffness), abs=1e-10)


def ordinary_mesh(radius, inner, outer):
    """Return a Gmsh mesh of a coax, with cubic geometry, as DOLFINx's demos make one."""
    with scratch_model({"Mesh.MeshSizeFromCurvature": 32, "Mesh.MeshSizeExtendFromBoundary": 1}):
        occ = gmsh.model.occ
        circles = [occ.addCircle(radius, 0, 0, size) for size in (outer, inner)]
        fill = occ.addPlaneSurface([occ.addCurveLoop([circle]) for circle in circles])
        occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [fill], name="fill")
        for circle, name in zip(circles, ("shield", "inner"), strict=True):
            gmsh.model.addPhysicalGroup(1, [circle], name=name)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(3)
        return dolfinx.io.gmsh.model_to_mesh(gmsh.model, alone(), 0, gdim=2)


def test_the_notes_coax_bend_solved_the_ordinary_way_lands_beside_the_bracket():
    meshed = ordinary_mesh(radius=0.35, inner=0.025, outer=0.25)
    space = dolfinx.fem.functionspace(meshed.mesh, ("Lagrange", 3))
    conditions = []
    for name, volts in (("shield", 0.0), ("inner", 1.0)):
        facets = meshed.facet_tags.find(meshed.physical_groups[name].tag)
        conditions.append(dolfinx.fem.dirichletbc(volts, dolfinx.fem.locate_dofs_topological(space, 1, facets), space))

    psi_max = 1.0
    psi = ufl.SpatialCoordinate(meshed.mesh)[0]
    eps_r = (psi_max / psi) ** 2
    dx = ufl.dx(degree=10)

    def energy(u, v):
        return psi * eps_r * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx

    test = ufl.TestFunction(space)
    potential = dolfinx.fem.petsc.LinearProblem(
        energy(ufl.TrialFunction(space), test),
        dolfinx.fem.Constant(meshed.mesh, 0.0) * test * dx,
        bcs=conditions,
        petsc_options_prefix="ordinary_",
        petsc_options={"ksp_type": "preonly", "pc_type": "lu"},
    ).solve()
    impedance = 376.730313412 * psi_max / dolfinx.fem.assemble_scalar(dolfinx.fem.form(energy(potential, potential)))

    low, high = bz.solve("coax_bend", tol=1e-9).impedance_bounds_ohm
    assert low * (1 - 1e-6) < impedance < high  # A potential alone has too much energy, so it errs low.
