"""Fields as one VTK file for ParaView, written a piece at a time so that no rank holds them all."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bendz_fem.case.curves import Array
from bendz_fem.fem.refine import Solution
from bendz_fem.fem.sampling import sample
from bendz_fem.output.files import whole
from bendz_fem.parallel import together

_HEAD = '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'  # noqa: E501
_TYPES = {"f8": "Float64", "i8": "Int64", "u1": "UInt8"}


def _array(name: str, values: Array, kind: str = "f8") -> str:
    raw = np.ascontiguousarray(values, f"<{kind}").tobytes()
    text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()
    width = ' NumberOfComponents="3"' if values.ndim == 2 else ""
    return f'<DataArray Name="{name}" type="{_TYPES[kind]}"{width} format="binary">{text}</DataArray>\n'


def _spatial(values: Array) -> Array:
    return np.column_stack([values.real, values.imag, np.zeros(len(values))])


def _piece(solution: Solution) -> str:
    order, metres = solution.energies.order, solution.cells.patches.layout.section.metres
    found = sample(solution, order + 2 if solution.energies.unknowns < 100_000 else order)
    data = _array("eps_r", found.eps_r)
    for index, (potential, field) in enumerate(zip(found.potential, found.field / metres, strict=True), 1):
        suffix = f"_{index}" if index > 1 else ""
        data += _array(f"potential_v{suffix}", potential) + _array(f"field_v_per_m{suffix}", _spatial(field))
    count = len(found.triangles)
    return (
        f'<Piece NumberOfPoints="{len(found.points)}" NumberOfCells="{count}">\n'
        f"<Points>{_array('points', _spatial(found.points * metres))}</Points>\n<Cells>"
        + _array("connectivity", found.triangles.ravel(), "i8")
        + _array("offsets", 3 * np.arange(1, count + 1), "i8")
        + _array("types", np.full(count, 5), "u1")
        + f'</Cells>\n<PointData Scalars="potential_v" Vectors="field_v_per_m">{data}</PointData>\n</Piece>\n'
    )


def write_fields(solution: Solution, path: Path) -> None:
    """Write potential, field and permittivity, with lengths in metres. All ranks of the solution must call this."""
    comm = solution.comm
    with together(comm):
        piece = _piece(solution) if len(solution.cells) else ""

    def pieces() -> Iterator[str]:
        yield piece
        for rank in range(1, comm.size):
            yield comm.recv(source=rank)

    with together(comm), ExitStack() as stack:
        if comm.rank:
            comm.send(piece, 0)
        else:
            arriving = pieces()
            stack.callback(lambda: sum(1 for _ in arriving))  # If writing fails, still free the ranks that are sending.
            with whole(path) as scratch, scratch.open("w", encoding="ascii") as file:
                file.write(_HEAD)
                file.writelines(arriving)
                file.write("</UnstructuredGrid>\n</VTKFile>\n")
