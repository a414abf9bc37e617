"""One mesh for a route's feed and all its bends, and each of them as a guide on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.fem import elements
from bendz_fem.fem.media import Medium
from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.graphs import END, START
from bendz_fem.line.dielectrics import CONDUCTION, Law, strengths
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.build import graded, make_patches
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.corners import Corner, find_corners
from bendz_fem.meshing.maps import CENTROID
from bendz_fem.meshing.patches import Patches
from bendz_fem.model.course import Course
from bendz_fem.model.images import AS_DRAWN, Image, snap_of
from bendz_fem.model.layout import NO_FIELD
from bendz_fem.model.places import conductors_at, materials_at
from bendz_fem.physics.waves.guide import DEEPEST_RINGS, INSIDE_VERTICES

_SAME_PLACE = 10  # In snapping distances: how far the overlay may have moved an image's vertex or edge.
_MOST_GROWTH_OF_W = 3.0  # Along a cell's side, in a bend that the mesher has not graded for.
_MEASURING_DEGREE = 4


@dataclass(frozen=True)
class Filling:
    """One image on the route's patches. `material` is by patch, and indexes the image's own, or is NO_FIELD."""

    image: Image
    material: Indices

    def medium(self, patch: Indices, x: Points) -> Medium:
        """Return what fills the cells. Its axes turn with the image.

        In metal, where it multiplies no field, it is as in the least dense cell elsewhere.
        """
        materials = self.image.layout.materials
        psi = self.image.placement.outward
        material = self.material[patch]
        points = self.image.own_points(x)
        in_metal = material == NO_FIELD
        if in_metal.any():
            in_field = np.flatnonzero(~in_metal)
            density = Medium.of(materials, material[in_field], points[in_field]).densest
            least_dense = in_field[density.mean(axis=1).argmin()]
            material[in_metal] = material[least_dense]
            points[in_metal] = points[least_dense]
        return Medium.of(materials, material, points, psi)

    def w(self, patch: Indices, x: Points) -> Reals:
        """Return the length of path per radian, or 1 in the feed. In metal it is that of the domain's middle."""
        layout = self.image.layout
        if layout.section.bend is None:
            return np.ones(x.shape)
        is_metal = self.material[patch, None] == NO_FIELD
        return np.where(is_metal, layout.origin.real, self.image.own_points(x).real)

    def lossy_media(self, patch: Indices, stated: Medium) -> dict[Law, Medium]:
        """Return what each law's factor multiplies, given the stated medium."""
        media = {}
        for law, by_material in strengths(self.image.layout.materials).items():
            by_cell = np.append(by_material, 0)[self.material[patch], None]  # The last is for NO_FIELD, or -1.
            media[law] = (Medium.vacuum(stated.along.shape) if law == CONDUCTION else stated).scaled(by_cell)
        return media


@dataclass(frozen=True)
class RouteMesh:
    """Cells on a course's overlay, and a filling for each of its images."""

    course: Course
    cells: Cells
    fillings: tuple[Filling, ...]

    @classmethod
    def coarse(cls, course: Course, order: int, tol: float) -> RouteMesh:
        """Return a mesh that resolves the corners of every image to `tol`."""
        patches = make_patches(course.overlay.layout, order, tol, corners=_shared_corners(course))
        cells = graded(patches, order, tol, deepest=DEEPEST_RINGS)
        _, first_cells = np.unique(cells.patch, return_index=True)  # The outermost, in a sector.
        within = cells.geometry(CENTROID, first_cells).x[:, 0]
        return cls(course, cells, tuple(Filling(each, materials_at(each.edges, within)) for each in course.images))

    def densest(self, x: Points) -> Reals:
        """Return the largest squared index of any image, by cell and point."""
        by_image = np.array([filling.medium(self.cells.patch, x).densest for filling in self.fillings])
        largest: Reals = by_image.max(axis=0)
        return largest

    def modes_below(self, k: float) -> float:
        """Return about how many modes of one kind have a lower cutoff, in the densest filling, by Weyl's law.

        The term for the boundary has the sign that gives more. It is what counts in a long, thin cross-section.
        """
        area, perimeter = self._optical_measures
        return (area * k**2 + perimeter * k) / (4 * math.pi)

    def wavenumber_with(self, modes: float) -> float:
        """Return the k below which there are so many modes of one kind."""
        area, perimeter = self._optical_measures
        return (math.sqrt(perimeter**2 + 16 * math.pi * area * modes) - perimeter) / (2 * area)

    @cached_property
    def _optical_measures(self) -> tuple[float, float]:
        """∫ eps_r mu_r over the field, and the length of its boundary times the mean index."""
        rule = elements.rule(_MEASURING_DEGREE)
        geometry = self.cells.geometry(rule.points)
        weights = geometry.det * rule.weights
        area = float((self.densest(geometry.x) * weights).sum())
        boundary = sum(edge.curve.length for edge in self.course.overlay.layout.edges if edge.right == NO_FIELD)
        return area, boundary * math.sqrt(area / weights.sum())

    def resolving(self, k: float, radians: float, most_cells: float) -> RouteMesh | None:
        """Bisect until no side of a cell spans more phase than `radians`. Return None if that takes too many cells."""
        mesh = self
        while (long := mesh._long_sides(k, radians)).any():
            mesh = replace(mesh, cells=bisected(mesh.cells, long))
            if len(mesh.cells) > most_cells:
                return None
        return mesh

    def _long_sides(self, k: float, radians: float) -> Mask:
        x = self.cells.geometry(INSIDE_VERTICES).x
        index = np.sqrt(self.densest(x).mean(axis=1, keepdims=True))
        long: Mask = k * index * np.abs(x[:, END] - x[:, START]) > radians
        for filling in self.fillings:
            if filling.image.placement != AS_DRAWN:
                log_w = np.log(filling.w(self.cells.patch, x))
                long |= np.abs(log_w[:, END] - log_w[:, START]) > math.log(_MOST_GROWTH_OF_W)
        return long

    def with_metal_of(self, *indices: int) -> Cells:
        """Return the cells, labelled with all the metal of some images. Where that is solid they have NO_FIELD."""
        patches = self.cells.patches
        if not self.course.overlay.is_stepped:
            return self.cells
        label = patches.label.copy()
        material = patches.material.copy()
        for filling in (self.fillings[index] for index in indices):
            _label_surfaces(label, patches, filling.image)
            solid = np.flatnonzero(filling.material == NO_FIELD)
            label[solid] = conductors_at(filling.image.edges, patches.points[solid].mean(axis=1))[:, None]
            material[solid] = NO_FIELD
        return replace(self.cells, patches=replace(patches, label=label, material=material))


def _label_surfaces(label: Indices, patches: Patches, image: Image) -> None:
    """Give the sides of patches that lie along an image's metal its label."""
    points = patches.points.ravel()
    for edge in image.edges:
        if edge.label >= 0:
            distance = np.abs(edge.curve.at(edge.curve.nearest(points)) - points)
            is_on = distance.reshape(-1, 3) < _SAME_PLACE * snap_of(image.layout)
            follows = isinstance(edge.curve, Line) | (patches.curve != 0)  # A chord of a curve does not lie on it.
            label[is_on[:, START] & is_on[:, END] & follows] = edge.label


def _shared_corners(course: Course) -> list[Corner]:
    """Return the overlay's corners, each as singular as it is in any image."""
    layout = course.overlay.layout
    corners = find_corners(layout)
    if layout is course.drawn:
        return corners
    places = layout.points[[corner.vertex for corner in corners]]
    for image in course.images:
        for own in find_corners(image.layout):
            distances = np.abs(places - image.placement.applied(image.layout.points[own.vertex]))
            nearest = int(distances.argmin())
            if distances[nearest] < _SAME_PLACE * snap_of(layout):
                corners[nearest] = _merged(corners[nearest], own)
    return corners


def _merged(corner: Corner, other: Corner) -> Corner:
    return replace(
        corner,
        electric=min(corner.electric, other.electric),
        magnetic=min(corner.magnetic, other.magnetic),
        terms=corner.terms + other.terms,
    )
