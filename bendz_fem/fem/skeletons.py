"""The unknowns on the cells' edges, and the PETSc matrix that couples them.

DOLFINx numbers them for a mesh that is large or shared. On a small one its set-up, and PETSc's search for the place of
each entry, would take as long as the factorisation. There a table of those places is made once, with NumPy.
"""

from __future__ import annotations

from collections.abc import Sequence

import dolfinx
import numpy as np
from petsc4py import PETSc

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.base.parallel import Comm
from bendz_fem.fem import elements
from bendz_fem.fem.backend import Mesh
from bendz_fem.geometry.graphs import END, START, edge_numbers, ranked

_MOST_TABULATED = 2_000_000  # Entries of the cells' matrices. Beyond this, the table's memory would count.
_CELLS_AT_ONCE = 20_000  # Each batch of matrices is copied on its way into PETSc.


class SharedSkeleton:
    """Numbered by DOLFINx, on any number of ranks.

    `dofs` runs over cell and local unknown. This rank's own unknowns come first, and then its `ghosts`.
    """

    def __init__(self, comm: Comm, vertices: Indices, shared: Sequence[int], order: int) -> None:
        self.mesh = Mesh(comm, vertices, shared)
        space = self.mesh.space(elements.skeleton(order))
        self._index_map = space.index_map
        self.dofs = space.dofs
        self.owned: int = space.index_map.size_local
        self.ghosts: int = space.index_map.num_ghosts
        self.total: int = space.index_map.size_global
        self.matrix = space.petsc_matrix()

    def assemble(self, matrices: Reals, fixed: Indices) -> None:
        """Sum the cells' matrices, and put the identity in the rows and columns of the `fixed` unknowns."""
        if self.matrix.assembled:
            self.matrix.zeroEntries()
        for start in range(0, len(matrices), _CELLS_AT_ONCE):
            rows = slice(start, start + _CELLS_AT_ONCE)
            dofs = self.dofs[rows]
            self.matrix.setValuesLocalRCV(dofs, dofs, matrices[rows].reshape(len(dofs), -1), addv=True)
        self.matrix.assemble()
        self.matrix.zeroRowsColumnsLocal(fixed.astype(PETSc.IntType))

    def vector(self, columns: int) -> dolfinx.la.Vector:
        """Return a vector that can exchange its ghosts with the other ranks."""
        return dolfinx.la.vector(self._index_map, columns)


class SmallSkeleton:
    """The same on one rank, whose vertices are numbered without gaps."""

    ghosts = 0

    def __init__(self, comm: Comm, vertices: Indices, order: int) -> None:
        self._comm = comm
        self._vertices = vertices

        # Unknowns come in blocks: one on each vertex, and order - 1 along each edge. A cell has six blocks.
        vertex_count = int(vertices.max()) + 1
        blocks = np.concatenate([vertices, vertex_count + edge_numbers(vertices)], axis=1)
        sizes = np.full(blocks.max() + 1, order - 1)
        sizes[:vertex_count] = 1
        first_dof = sizes.cumsum() - sizes
        own_block = np.arange(6).repeat([1, 1, 1, order - 1, order - 1, order - 1])  # By local unknown.
        within = _places_in_blocks(vertices, order)
        self.dofs: Indices = first_dof[blocks][:, own_block] + within
        self.owned = self.total = int(sizes.sum())

        # The rows of one block have the same columns: those of the blocks that share a cell with it, in order.
        pairs, pair_of = ranked(blocks[:, :, None] * len(sizes) + blocks[:, None, :])
        row_block, column_block = np.divmod(pairs, len(sizes))
        widths = sizes[column_block]
        row_lengths = np.bincount(row_block, widths).astype(int)
        into_row = widths.cumsum() - widths - (row_lengths.cumsum() - row_lengths)[row_block]
        row_starts = np.zeros(self.total + 1, PETSc.IntType)
        row_starts[1:] = row_lengths.repeat(sizes).cumsum()

        # Where each entry of each cell's matrix goes among the values of the compressed rows.
        by_row_block = into_row[pair_of].take(own_block, axis=2) + within[:, None, :]
        places = by_row_block.take(own_block, axis=1)
        places += row_starts[self.dofs].astype(int)[:, :, None]
        self._places = places.ravel()
        columns = np.empty(row_starts[-1], PETSc.IntType)
        columns[self._places] = self.dofs.astype(PETSc.IntType).repeat(3 * order, axis=0).ravel()
        self._values = np.zeros(len(columns))  # The matrix keeps its values here.
        self.matrix = PETSc.Mat().createAIJWithArrays(self.total, (row_starts, columns, self._values), comm=comm)

    @property
    def mesh(self) -> Mesh:
        """The same cells in DOLFINx."""
        return Mesh(self._comm, self._vertices)

    def assemble(self, matrices: Reals, fixed: Indices) -> None:
        """Sum the cells' matrices, and put the identity in the rows and columns of the `fixed` unknowns."""
        self._values[:] = np.bincount(self._places, matrices.ravel())
        self.matrix.assemble()  # This tells PETSc that the values have changed.
        self.matrix.zeroRowsColumns(fixed.astype(PETSc.IntType))


type Skeleton = SharedSkeleton | SmallSkeleton


def skeleton_of(comm: Comm, vertices: Indices, shared: Sequence[int], order: int) -> Skeleton:
    """Number the unknowns of this rank's cells. `shared` are the vertices that other ranks may have too."""
    is_small = comm.size == 1 and len(vertices) * (3 * order) ** 2 <= _MOST_TABULATED
    if is_small and np.bincount(vertices.ravel()).all():
        return SmallSkeleton(comm, vertices, order)
    return SharedSkeleton(comm, vertices, shared, order)


def _places_in_blocks(vertices: Indices, order: int) -> Indices:
    """Return each [cell, local unknown]'s place in its block. Along an edge, they count from its lower vertex."""
    # Basix counts from the edge's vertex that comes first in the cell.
    is_backwards = vertices[:, np.minimum(START, END)] > vertices[:, np.maximum(START, END)]
    along = np.arange(order - 1)
    places = np.zeros((len(vertices), 3 * order), int)
    places[:, 3:] = np.where(is_backwards[:, :, None], along[::-1], along).reshape(len(vertices), -1)
    return places
