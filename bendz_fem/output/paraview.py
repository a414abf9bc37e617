"""Fields as one VTK file for ParaView. Rank 0 writes each rank's part of each array in turn, so none holds them all."""

from __future__ import annotations

import base64
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.base.files import replacing
from bendz_fem.base.parallel import Comm, together
from bendz_fem.model.samples import Samples

type _DataArray = Reals | Indices | NDArray[np.uint8]

_VTK_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}
_VTK_TRIANGLE = 5
_HEADER_BYTES = 8  # Each array starts with its size, as the UInt64 that the file's first line declares.


class _Sizes(NamedTuple):
    """The size of one rank's part of the file, or of the whole. `bytes_of` is by the arrays' names."""

    points: int
    cells: int
    bytes_of: dict[str, int]


def write_fields(samples: Samples, metres: float, comm: Comm, path: Path) -> None:
    """Write potential, field and permittivity, with lengths in metres. Each rank calls this with its own samples."""
    with together(comm):
        sections = _sections(samples, metres)
    arrays = {name: array for section in sections.values() for name, array in section.items()}
    own_bytes = {name: array.nbytes for name, array in arrays.items()}
    parts: list[_Sizes] = comm.allgather(_Sizes(len(samples.points), len(samples.triangles), own_bytes))

    # This rank's points and cells follow those of the ranks before it.
    before = parts[: comm.rank]
    arrays["connectivity"] += sum(part.points for part in before)
    arrays["offsets"] += 3 * sum(part.cells for part in before)

    with together(comm):
        if comm.rank == 0:
            _write(_document(sections, _total(parts), comm), path)
        else:
            for array in arrays.values():
                comm.send(array.tobytes(), 0)


def _sections(samples: Samples, metres: float) -> dict[str, dict[str, _DataArray]]:
    """Return this rank's part of each array, by VTK section, with its points and cells counted from zero."""
    count = len(samples.triangles)
    cells: dict[str, _DataArray] = {
        "connectivity": samples.triangles.ravel(),
        "offsets": 3 * np.arange(1, count + 1),  # Where each cell's vertices end.
        "types": np.full(count, _VTK_TRIANGLE, np.uint8),
    }
    point_data: dict[str, _DataArray] = {"eps_r": samples.eps_r}
    for signal, (potential, field) in enumerate(zip(samples.potential, samples.field, strict=True), start=1):
        suffix = f"_{signal}" if signal > 1 else ""
        point_data[f"potential_v{suffix}"] = potential
        point_data[f"field_v_per_m{suffix}"] = _in_space(field / metres)
    return {"Points": {"points": _in_space(samples.points * metres)}, "Cells": cells, "PointData": point_data}


def _in_space(vectors: Points) -> Reals:
    """Return vectors of the plane by point and component, with the third component that VTK requires."""
    return np.column_stack([vectors.real, vectors.imag, np.zeros(len(vectors))])


def _total(parts: list[_Sizes]) -> _Sizes:
    return _Sizes(
        points=sum(part.points for part in parts),
        cells=sum(part.cells for part in parts),
        bytes_of={name: sum(part.bytes_of[name] for part in parts) for name in parts[0].bytes_of},
    )


def _document(sections: dict[str, dict[str, _DataArray]], total: _Sizes, comm: Comm) -> Iterator[str]:
    """Yield the file's text on rank 0, receiving each part from the other ranks only when it is needed."""
    yield '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
    yield f'<UnstructuredGrid><Piece NumberOfPoints="{total.points}" NumberOfCells="{total.cells}">\n'
    for tag, section in sections.items():
        yield f"<{tag}>\n"
        for name, array in section.items():
            components = ' NumberOfComponents="3"' if array.ndim == 2 else ""
            yield f'<DataArray Name="{name}" type="{_VTK_TYPES[array.dtype.name]}"{components} format="binary">'
            header = total.bytes_of[name].to_bytes(_HEADER_BYTES, "little")
            other_parts = (comm.recv(source=rank) for rank in range(1, comm.size))
            yield from _base64(itertools.chain([header, array.tobytes()], other_parts))
            yield "</DataArray>\n"
        yield f"</{tag}>\n"
    yield "</Piece></UnstructuredGrid>\n</VTKFile>\n"


def _base64(chunks: Iterable[bytes]) -> Iterator[str]:
    """Encode chunks as one stream. Base64 would pad a last group of under three bytes, so it waits for more."""
    pending = b""
    for chunk in chunks:
        pending += chunk
        ready = len(pending) - len(pending) % 3
        yield base64.b64encode(pending[:ready]).decode()
        pending = pending[ready:]
    yield base64.b64encode(pending).decode()


def _write(document: Iterator[str], path: Path) -> None:
    try:
        with replacing(path) as scratch, scratch.open("w", encoding="ascii") as file:
            file.writelines(document)
    finally:
        for _ in document:  # If writing failed, still free the ranks that are sending.
            pass
