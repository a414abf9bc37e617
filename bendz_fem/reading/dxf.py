"""Closed contours from one layer of a DXF drawing."""

from __future__ import annotations

import io
import logging
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import ezdxf
import numpy as np
from ezdxf import recover
from ezdxf.document import Drawing as Document
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.math import Matrix44, Vec3
from ezdxf.units import METER_FACTOR
from scipy.interpolate import BSpline, make_interp_spline

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.chains import closed_contours
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline, side, xy
from bendz_fem.geometry.shapes import Contour
from bendz_fem.reading.text import decode

_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_SOLIDS = {"3DFACE", "3DSOLID", "BODY", "MESH", "SURFACE", "HELIX", "REGION"}
# $INSUNITS in metres. ezdxf's own table rounds the inch and lacks the small units.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 8: 2.54e-8, 9: 2.54e-5, 10: 0.9144, 12: 1e-9, 13: 1e-6}
_NOT_FLAT = "is three-dimensional; draw the cross-section flat in the XY plane, with lines, arcs and splines"

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Drawing:
    """A drawing's unit in metres, if it states one, and each layer's entities with their placements."""

    metres: float | None
    layers: dict[str, list[tuple[Any, Matrix44]]]

    def contours(self, wanted: str) -> tuple[list[Contour], list[Notice]]:
        """Return the contours on a layer, in the drawing's own unit, and any warnings."""
        layers, warnings = self.layers, []
        name = next((name for name in layers if name.casefold() == wanted.casefold()), None)
        if name is None:
            listed = ", ".join(printable(name) for name in sorted(layers)[:30])
            raise CaseError(f"there are no outlines on layer {quoted(wanted)}; the layers that have some are {listed}")
        with located(f"layer {quoted(name)}"):
            entities, count = [], 0
            for entity, placement in layers[name]:
                if entity.dxftype() not in _FILLS:
                    entities.append(_curves(entity, placement))
                    count += len(entities[-1])
                if count > 2 * limits.CURVES:
                    raise CaseError(f"has more than the limit of {limits.CURVES} sides and arcs; simplify the drawing")
            if not entities:
                raise CaseError("has only hatches and fills; draw their outlines")
            if len(entities) < len(layers[name]):
                warnings.append(
                    Notice(
                        Code.FILLS_IGNORED,
                        f"Hatches and fills on layer {quoted(name)} are ignored; only outlines count.",
                    )
                )
            return closed_contours(entities), warnings


def read_drawing(content: bytes) -> Drawing:
    """Parse a DXF file, ASCII or binary."""
    if content.startswith(b"AC10"):
        raise CaseError("is a DWG file; export it as DXF")
    binary = content.startswith(b"AutoCAD Binary DXF")
    if not binary:
        if b"\0" in content[:200]:
            content = decode(content)[0].encode()
        lines = content.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n\x1a").splitlines()
        content = b"\n".join(line.strip() for line in lines)
    if b"EOF" not in content[-200:]:
        raise CaseError("is cut short or is not a DXF file; export it again")
    try:
        document = Document.load(binary_tags_loader(content)) if binary else _read_text(content + b"\n")
        code = document.header.get("$INSUNITS", 0) if b"$INSUNITS" in content else 0
        layers: dict[str, list[tuple[Any, Matrix44]]] = {}
        spelling: dict[str, str] = {}
        for layer, entity, placement in _entities(document.modelspace(), Matrix44(), "0", [0], 0):
            layers.setdefault(spelling.setdefault(layer.casefold(), layer), []).append((entity, placement))
    except CaseError:
        raise
    except Exception as error:  # ezdxf reports damage through many exception classes.
        raise CaseError(f"is damaged and cannot be read ({quoted(error)}); export it again") from None
    if not layers:
        raise CaseError("the drawing is empty: it has no lines, arcs or splines in model space")
    factor = METER_FACTOR[code] if 0 <= code < len(METER_FACTOR) else None
    if code and code not in _UNITS and not factor:
        raise CaseError(f"its unit ($INSUNITS = {code}) is not known; export it in millimetres or inches")
    return Drawing(_UNITS.get(code, 1 / factor if factor else None), layers)


def _read_text(content: bytes) -> Any:
    """Read with ezdxf's tolerant loader, unless its repairs would take away part of an outline."""
    document, auditor = recover.read(io.BytesIO(content))
    for fix in auditor.fixes:
        if re.search(r"(Removed|Deleted|Destroyed).*\b(SPLINE|ELLIPSE|INSERT|POLYLINE)\b", fix.message):
            raise CaseError(f"holds a damaged entity ({quoted(fix.message, 120)}); redraw or delete it")
    return document


def _entities(
    block: Iterable[Any], placement: Matrix44, inherited: str, seen: list[int], depth: int
) -> Iterator[tuple[str, Any, Matrix44]]:
    """Walk through blocks. What a block draws on layer 0 takes the layer of its insertion."""
    for entity in block:
        kind = entity.dxftype()
        if kind not in _CURVES | _FILLS | _SOLIDS | {"INSERT"} or entity.dxf.invisible:
            continue
        layer = inherited if entity.dxf.layer == "0" else entity.dxf.layer
        for instance in entity.multi_insert() if kind == "INSERT" and entity.mcount > 1 else [entity]:
            seen[0] += 1
            if seen[0] > limits.DRAWING_ENTITIES or depth > 32:
                raise CaseError(f"has more than {limits.DRAWING_ENTITIES} entities, or a block inside itself")
            inner = instance.block() if kind == "INSERT" else None
            if inner is None or inner.block_record.is_xref:
                yield layer, entity, placement
            else:
                yield from _entities(inner, instance.matrix44() * placement, layer, seen, depth + 1)


def _curves(entity: Any, placement: Matrix44) -> list[Curve]:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "INSERT":
        raise CaseError(f"block {quoted(dxf.name)} is missing or lies in another file; bind it into the drawing")
    if kind in _SOLIDS or (kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)):
        raise CaseError(f"a {kind} {_NOT_FLAT}")
    if kind in ("ARC", "CIRCLE", "LWPOLYLINE") or (kind == "POLYLINE" and entity.is_2d_polyline):
        own = entity.ocs()
        placement = Matrix44.ucs(own.ux, own.uy, own.uz) * placement if own.transform else placement

    def vector(value: Any) -> complex:
        moved = placement.transform_direction(Vec3(value))
        if not moved.magnitude < limits.LARGEST_LENGTH:
            raise CaseError(f"a {kind} has a coordinate that is not a usable number; redraw it")
        if abs(moved.z) > 1e-6 * moved.magnitude:
            raise CaseError(f"a {kind} {_NOT_FLAT}")
        return complex(moved.x, moved.y)

    def points(values: Iterable[Any]) -> list[complex]:
        spatial = [Vec3(value) for value in values]
        if not spatial:
            return []
        first = placement.transform(spatial[0])
        if not first.magnitude < limits.LARGEST_LENGTH:
            raise CaseError(f"a {kind} has a coordinate that is not a usable number; redraw it")
        return [complex(first.x, first.y) + vector(value - spatial[0]) for value in spatial]

    def arc(center: Any, u: Any, v: Any, start: float, stop: float) -> list[Curve]:
        sweep = math.tau if abs(abs(stop - start) - math.tau) < 1e-4 else (stop - start) % math.tau  # 2π gets rounded.
        whole = Arc(points([center])[0] + vector(u), vector(u), vector(v), 1.0)
        return [whole.part(start, start + (sweep if sweep > 1e-9 else math.tau))]

    if kind == "LINE":
        return [Line(*points([dxf.start, dxf.end]))]
    if kind in ("ARC", "CIRCLE"):
        start, stop = map(math.radians, (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 0))
        empty = kind == "ARC" and start == stop
        return [] if empty else arc(dxf.center, (dxf.radius, 0), (0, dxf.radius), start, stop)
    if kind == "ELLIPSE":
        return arc(dxf.center, dxf.major_axis, entity.minor_axis, dxf.start_param, dxf.end_param)
    if kind == "SPLINE":
        if entity.closed and len(entity.fit_points) > 2 and not len(entity.control_points):
            return _closed_spline(points(entity.fit_points))
        try:
            spline = entity.construction_tool()
        except (ValueError, ArithmeticError, ezdxf.DXFError):
            raise CaseError("a SPLINE is incomplete; redraw it") from None
        return _spans(points(spline.control_points), spline.weights(), spline.knots(), spline.degree)
    if kind == "LWPOLYLINE":
        vertices = [(Vec3(x, y), bulge) for x, y, bulge in entity.get_points("xyb")]
    else:
        vertices = [(v.dxf.location, v.dxf.bulge) for v in entity.vertices if not v.dxf.flags & 16]  # 16: frame points
    curves: list[Curve] = []
    for (a, bulge), (b, _) in zip(vertices, vertices[1:] + vertices[: entity.is_closed], strict=False):
        start_point, end_point = points([a, b])
        flat = side(complex(a.x, a.y), complex(b.x, b.y), bulge)
        if isinstance(flat, Arc):
            u, v = (vector((w.real, w.imag)) for w in (flat.u, flat.v))
            curves.append(Arc(start_point, u, v, flat.sweep))
        else:
            curves.append(Line(start_point, end_point))
    return curves


def _closed_spline(through: list[complex]) -> list[Curve]:
    """Return the periodic cubic through some points, spaced by their chords."""
    loop = np.array(through + through[:1])
    loop = loop[np.append(np.abs(np.diff(loop)) > 1e-12 * np.abs(loop).max(), True)]
    loop[0] = loop[-1]
    spline = make_interp_spline(np.append(0, np.cumsum(np.abs(np.diff(loop)))), xy(loop), bc_type="periodic")
    return _spans((spline.c @ [1, 1j]).tolist(), (), spline.t, 3)


def _spans(control: list[complex], weights: Any, knots: Any, degree: int) -> list[Curve]:
    """Split a rational B-spline into one ratio of polynomials between each pair of knots."""
    weights = np.array(weights, float) if len(weights) else np.ones(len(control))
    if weights.min() <= 0:
        raise CaseError("a SPLINE has a weight that is not positive; redraw it")
    relative = (np.array(control) - control[0]) * weights
    spline = BSpline(np.array(knots), np.stack([relative.real, relative.imag, weights], axis=1), degree)
    breaks = np.unique(knots[degree : len(knots) - degree])
    spans: list[Curve] = []
    for low, high in zip(breaks, breaks[1:], strict=False):
        terms = np.array([spline(low, n) * (high - low) ** n / math.factorial(n) for n in range(degree, -1, -1)])
        span = Spline(tuple((terms[:, 0] + 1j * terms[:, 1]).tolist()), tuple(terms[:, 2].tolist())).mapped(
            1, control[0]
        )
        a, b = span.ends
        straight = np.abs(((span.samples - a) * np.conj(b - a)).imag).max() < 1e-13 * abs(b - a) ** 2
        spans.append(Line(a, b) if straight else span)
    return spans
