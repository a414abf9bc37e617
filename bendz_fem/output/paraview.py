"""Fields as one VTK file for ParaView. Rank 0 writes each rank's part of each array in turn, so none holds them all."""

from __future__ import annotations

import base64
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.files import replacing
from bendz_fem.base.parallel import Comm, together
from bendz_fem.model.samples import Samples

_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}
_TRIANGLE = 5


def _spatial(values: Array) -> Array:
    return np.column_stack([values.real, values.imag, np.zeros(len(values))])


def _arrays(found: Samples, metres: float) -> dict[str, dict[str, Array]]:
    """Return this rank's part of each array, by VTK section, with its points and cells counted from zero."""
    data = {"eps_r": found.eps_r}
    for index, (potential, field) in enumerate(zip(found.potential, found.field, strict=True), 1):
        suffix = f"_{index}" if index > 1 else ""
        data |= {f"potential_v{suffix}": potential, f"field_v_per_m{suffix}": _spatial(field / metres)}
    count = len(found.triangles)
    cells = {
        "connectivity": found.triangles.ravel(),
        "offsets": 3 * np.arange(1, count + 1),
        "types": np.full(count, _TRIANGLE, np.uint8),
    }
    return {"Points": {"points": _spatial(found.points * metres)}, "Cells": cells, "PointData": data}


def _base64(chunks: Iterable[bytes]) -> Iterator[str]:
    left = b""
    for chunk in chunks:
        left += chunk
        whole_groups = len(left) - len(left) % 3
        yield base64.b64encode(left[:whole_groups]).decode()
        left = left[whole_groups:]
    yield base64.b64encode(left).decode()


def write_fields(samples: Samples, metres: float, comm: Comm, path: Path) -> None:
    """Write potential, field and permittivity, with lengths in metres. Each rank calls this with its own samples."""
    with together(comm):
        sections = _arrays(samples, metres)
    arrays = [array for section in sections.values() for array in section.values()]
    counts = np.array(comm.allgather([len(arrays[0]), len(arrays[3]), *(array.nbytes for array in arrays)]))
    sections["Cells"]["connectivity"] += counts[: comm.rank, 0].sum()
    sections["Cells"]["offsets"] += 3 * counts[: comm.rank, 1].sum()
    points, cells, *sizes = counts.sum(axis=0).tolist()

    def text() -> Iterator[str]:
        yield '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        yield f'<UnstructuredGrid><Piece NumberOfPoints="{points}" NumberOfCells="{cells}">\n'
        for tag, section in sections.items():
            yield f"<{tag}>\n"
            for name, array in section.items():
                width = ' NumberOfComponents="3"' if array.ndim == 2 else ""
                yield f'<DataArray Name="{name}" type="{_TYPES[array.dtype.name]}"{width} format="binary">'
                others = (comm.recv(source=rank) for rank in range(1, comm.size))
                yield from _base64(itertools.chain([sizes.pop(0).to_bytes(8, "little"), array.tobytes()], others))
                yield "</DataArray>\n"
            yield f"</{tag}>\n"
        yield "</Piece></UnstructuredGrid>\n</VTKFile>\n"

    with together(comm):
        if comm.rank:
            for array in arrays:
                comm.send(array.tobytes(), 0)
        else:
            arriving = text()
            try:
                with replacing(path) as scratch, scratch.open("w", encoding="ascii") as file:
                    file.writelines(arriving)
            finally:
                for _ in arriving:  # If writing failed, still free the ranks that are sending.
                    pass
