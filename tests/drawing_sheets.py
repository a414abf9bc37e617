"""Drawings for the tests to fill, and what to ask of the cases that use them."""

import math

import ezdxf
from sections import case, circle

from bendz_fem.geometry.nesting import signed_area
from bendz_fem.reading.case import source_of

BAR = {"layer": "BAR"}


def coax(inner, outer):
    return 376.730313412 / math.tau * math.log(outer / inner)


def xy(point):
    return point.real, point.imag


class Sheet:
    """A drawing in the making, and the cases that use it."""

    def __init__(self, folder, version="R2010", units=4):
        self.path = folder / "a.dxf"
        self.document = ezdxf.new(version, setup=["linetypes"], units=units)
        self.space = self.document.modelspace()

    def save(self, fmt="asc"):
        self.document.saveas(self.path, fmt=fmt)
        return self

    def replace(self, old, new):
        content = self.path.read_bytes()
        assert old in content
        self.path.write_bytes(content.replace(old, new))
        return self

    def shape(self, layer="BAR", **keys):
        return {"shape": "dxf", "file": self.path, "layer": layer, **keys}

    def case(self, layer="BAR", shield=5, **keys):
        return case(circle(0, 0, shield), self.shape(layer, **keys))

    def lines(self, *points, **keys):
        for a, b in zip(points, points[1:], strict=False):
            self.space.add_line(xy(a), xy(b), BAR | keys)

    def insert(self, space=None, **keys):
        """Insert a new block, and return it."""
        block = self.document.blocks.new(f"B{len(self.document.blocks)}")
        (self.space if space is None else space).add_blockref(block.name, (0, 0), keys)
        return block

    def round_to(self, decimals):
        for entity in self.space:
            for key, value in entity.dxfattribs().items():
                if key in ("start", "end", "center"):
                    entity.dxf.set(key, value.round(decimals))
                elif key in ("radius", "start_angle", "end_angle"):
                    entity.dxf.set(key, round(value, decimals))


def areas(line):
    return [signed_area(contour) for contour in source_of(line).section.conductors[0].shape.contours]


def codes(line):
    return {warning.code for warning in source_of(line).warnings}


def said(line):
    return " ".join(warning.text for warning in source_of(line).warnings)
