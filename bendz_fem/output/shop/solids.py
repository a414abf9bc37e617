"""STEP solids, swept by Gmsh's OpenCASCADE kernel. Lengths are in millimetres, and a bend's axis is the z axis."""

from __future__ import annotations

import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bendz_fem.base.errors import SolveError, printable, quoted
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.base.process import stdout_hidden
from bendz_fem.geometry.beziers import beziers
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.shapes import Contour
from bendz_fem.model.parts import FOIL, Assembly, Part

_VOLUME_MISFIT = 1e-4  # A solid that is further from Pappus's rule has been built wrongly.
_LONGEST_NAME = 100
# OpenCASCADE's reader takes even a doubled quote for a string's end, if a comma or a bracket follows it.
_NOT_PLAIN = re.compile(r"[^ -~]|\\|'(?=[' ]*[,)])")
_KERNEL_NAME = re.compile(r"PRODUCT\(\s*'Open\s*CASCADE[^']*'\s*,\s*'Open\s*CASCADE[^']*'")
_UNNAMED_SOLID = re.compile(r"(MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS)\(\s*''")


def step_text(assembly: Assembly) -> str:
    """Return a STEP file with one named solid for each part that has a thickness."""
    bodies = {number: part for number, part in enumerate(assembly.parts, 1) if part.kind != FOIL}
    with scratch_model({"Geometry.Tolerance": 1e-8}), tempfile.TemporaryDirectory() as folder:
        for part in bodies.values():
            _add_solid(assembly, part)
        gmsh.model.occ.synchronize()
        path = Path(folder, "parts.step")
        with stdout_hidden():  # The kernel reports its statistics there.
            gmsh.write(str(path))
        text = path.read_text(encoding="ascii")
    return _named(text, assembly.title, [f"{number} {part.name}" for number, part in bodies.items()])


def _add_solid(assembly: Assembly, part: Part) -> None:
    """Sweep one part, and check its volume."""
    occ = gmsh.model.occ
    scale = assembly.section.metres * 1e3
    try:
        # The kernel wants holes to run the same way as the outline.
        contours = [part.outline, *(tuple(curve.part(1, 0) for curve in reversed(hole)) for hole in part.holes)]
        face = occ.addPlaneSurface([_wire(contour, scale) for contour in contours])
        if assembly.section.bend:
            swept = occ.revolve([(2, face)], 0, 0, 0, 0, 0, 1, assembly.extent)
        else:
            swept = occ.extrude([(2, face)], 0, assembly.extent * scale, 0)
        volume = sum(occ.getMass(3, tag) for dimension, tag in swept if dimension == 3)
    except Exception as error:  # Gmsh raises nothing more particular.
        raise SolveError(f"OpenCASCADE could not sweep {quoted(part.name)} ({error}); use the DXF drawing") from None
    if abs(volume / (assembly.volume(part) * scale**3) - 1) > _VOLUME_MISFIT:
        raise SolveError(f"OpenCASCADE swept {quoted(part.name)} to a wrong volume; use the DXF drawing")


def _wire(contour: Contour, scale: float) -> int:
    """Add a closed contour in the plane y = 0. Neighbours share their vertices, so it has no gaps."""
    occ = gmsh.model.occ
    curves = [piece.mapped(scale, 0) for curve in contour for piece in _simple_pieces(curve)]
    vertices = [_point(curve.ends[0]) for curve in curves]
    helpers: list[int] = []
    ends = zip(vertices, [*vertices[1:], vertices[0]], strict=True)
    tags = [_edge(curve, start, end, helpers) for curve, (start, end) in zip(curves, ends, strict=True)]
    occ.remove([(0, tag) for tag in helpers])
    wire: int = occ.addCurveLoop(tags)
    return wire


def _simple_pieces(curve: Curve) -> Iterator[Curve]:
    """Yield a curve in pieces that one edge can hold: up to half of a circle, or a quarter of an ellipse."""
    if not isinstance(curve, Arc):
        yield curve
        return
    count = math.ceil(curve.sweep / math.pi - 1e-9) if curve.is_circular else len(beziers(curve))
    count = max(count, 1)
    for index in range(count):
        yield curve.part(index / count, (index + 1) / count)


def _edge(curve: Curve, start: int, end: int, helpers: list[int]) -> int:
    """Add an edge between two vertices. The points that only shape it are added to `helpers`."""
    occ = gmsh.model.occ
    if isinstance(curve, Line):
        return int(occ.addLine(start, end))
    if isinstance(curve, Arc) and curve.is_circular:
        helpers.append(_point(curve.at(0.5)))
        return int(occ.addCircleArc(start, helpers[-1], end, center=False))
    (bezier,) = beziers(curve)
    inner = [_point(point) for point in bezier.points[1:-1]]
    helpers += inner
    return int(occ.addBSpline([start, *inner, end], degree=bezier.degree, weights=bezier.weights.tolist()))


def _point(point: complex) -> int:
    tag: int = gmsh.model.occ.addPoint(point.real, 0, point.imag)
    return tag


def _named(text: str, title: str, names: list[str]) -> str:
    """Put the names into a file, since Gmsh writes none. Its products are the whole, and then each solid in turn."""
    products = [title, *names] if len(_KERNEL_NAME.findall(text)) > len(names) else names
    of_products = map(_step_string, products)
    of_solids = map(_step_string, names)

    def product(_: re.Match[str]) -> str:
        name = next(of_products, "''")
        return f"PRODUCT({name},\n  {name}"

    # Each pattern is replaced in one pass, so that no name is ever searched.
    either = re.compile(f"{_KERNEL_NAME.pattern}|{_UNNAMED_SOLID.pattern}")
    return either.sub(lambda found: f"{found[1]}({next(of_solids)}" if found[1] else product(found), text)


def _step_string(text: str) -> str:
    """Quote text as ISO 10303-21 does: quotes are doubled, and all that is not plain ASCII is in hexadecimal."""
    escaped = _NOT_PLAIN.sub(_in_hexadecimal, printable(text)[:_LONGEST_NAME])
    return "'" + escaped.replace("'", "''") + "'"


def _in_hexadecimal(found: re.Match[str]) -> str:
    return f"\\X2\\{found[0].encode('utf-16-be').hex().upper()}\\X0\\"
