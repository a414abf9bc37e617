"""`export`: a drawing, solids or a cut list of any closed case."""

from __future__ import annotations

import math
from collections.abc import Iterator

from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.model.parts import FOIL, Assembly, assembly_of
from bendz_fem.model.route import Turn
from bendz_fem.output.shop.cut_list import cut_list, shop_units
from bendz_fem.output.spreadsheet import as_csv_file
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.results.exported import Exported, assembly_in
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity

_SOLIDS = (".step", ".stp")
_WHOLE_TURN = 360.0


def export(
    case: CaseLike, output: PathLike | None = None, *, angle: Quantity | None = None, length: Quantity | None = None
) -> Exported:
    """Write what a shop needs to make a closed line, and return its cut list.

    Args:
        case: A case, a path or a shipped name.
        output: A dimensioned drawing (.dxf), solids (.step), the cut list (.csv), or a picture of the assembly.
        angle: The bend's angle in degrees, instead of the case's.
        length: The length of a straight line; by default, as much as it is wide.
    """
    case = load(case)
    source = source_of(case)
    path = target(output, (".dxf", *_SOLIDS, ".csv", *PICTURES), source.files)
    with located(source.label):
        extent, assumed = _extent(case, angle, length)
        assembly = assembly_of(case.title, layout_of(case), extent)
        warnings = [*source.warnings, *assumed, *_without_solids(assembly)]
        exported = Exported(
            title=case.title,
            rows=tuple(cut_list(assembly)),
            warnings=texts(warnings),
            warning_codes=codes(warnings),
            _assembly=assembly,
        )
        if path and path.suffix.lower() in PICTURES:
            exported.plot(path)
        elif path:
            write_text(path, file_text(exported, path.suffix.lower()))
    return exported


def file_text(exported: Exported, suffix: str) -> str:
    """Return the text of the file that has this ending."""
    assembly = assembly_in(exported)
    if suffix == ".dxf":
        from bendz_fem.output.shop.drawing import dxf_text  # Imports ezdxf.

        return dxf_text(assembly)
    if suffix in _SOLIDS:
        if all(part.kind == FOIL for part in assembly.parts):
            raise CaseError("no part has a thickness, so there is no solid to write; use a .dxf drawing")
        from bendz_fem.output.shop.solids import step_text  # Imports Gmsh.

        return step_text(assembly)
    return as_csv_file(cut_list(assembly, shop_units(assembly.section)))


def _extent(case: Case, angle: Quantity | None, length: Quantity | None) -> tuple[float, list[Notice]]:
    """Return how far to sweep the parts, in radians or in the case's units, and what was assumed."""
    source = source_of(case)
    section = source.section
    if section.bend is None:
        if angle is not None:
            raise CaseError("angle: a straight line has none; use --length, or add [bend]")
        if length is not None:
            return arguments.length("length", length, section), []
        psi = [side.real for edge in layout_of(case).edges for side in edge.curve.box]
        width = float(f"{max(psi) - min(psi):.6g}")
        text = f"The parts are made as long as the line is wide, {width:g} {section.units}; --length gives another."
        return width, [Notice(Code.EXTENT_ASSUMED, text)]
    if length is not None:
        raise CaseError("length: a bend has an angle, not a length; use --angle, or remove [bend]")

    turns = [abs(each.angle) for each in source.route or () if isinstance(each, Turn)] or [section.bend.angle]
    degrees = arguments.positive("angle", angle, arguments.DEGREES) or turns[0]
    if degrees > _WHOLE_TURN:
        raise CaseError(f"angle: a part of {degrees:g}° would run into itself; give at most {_WHOLE_TURN:g}")
    if source.route is None or len(source.route) == 1:
        return math.radians(degrees), []
    listed = ", ".join(f"{turns.count(each)} of {each:g}°" for each in dict.fromkeys(turns))
    text = f"These are the parts of one bend of {degrees:g}°, without straights. The route has {listed}."
    return math.radians(degrees), [Notice(Code.EXTENT_ASSUMED, text)]


def _without_solids(assembly: Assembly) -> Iterator[Notice]:
    """Warn of metal that has no body: a strip, or a mesh's curves."""
    with_body = {part.name for part in assembly.parts if part.material is None and part.kind != FOIL}
    names = [quoted(each.name) for each in assembly.section.conductors if each.name and each.name not in with_body]
    if names:
        text = f"The case gives no thickness for {', '.join(names)}, which the drawing shows but the solids leave out."
        yield Notice(Code.NO_SOLID, text)
