"""Gmsh keeps one state for the whole process. Borrow it, and give it back as it was."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from bendz_fem.base.launch import missing_library

with missing_library():
    import gmsh

__all__ = ["gmsh", "scratch_model"]  # Take `gmsh` from here, so that a missing library gets its cure.

# The caller may have changed any option, so all that we rely on are set, even those left at Gmsh's defaults.
_OPTIONS = {
    # Run silently and repeatably, and raise errors as exceptions.
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "General.AbortOnError": 2,
    # Merge no points, however close: the layout has settled which coincide.
    "Geometry.AutoCoherence": 0,
    "Geometry.Tolerance": 1e-14,
    # Make straight Delaunay triangles. Curving, refining and smoothing are done afterwards.
    "Mesh.Algorithm": 5,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.SubdivisionAlgorithm": 0,
    "Mesh.Smoothing": 0,
    "Mesh.RandomFactor": 1e-11,  # Gmsh jiggles points to break ties. That must be small beside the shortest side.
    # Take sizes from the background field alone.
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.LcIntegrationPrecision": 1e-2,  # Gmsh divides no line, so it need not integrate sizes along them closely.
}
_LOCK = threading.Lock()


@contextmanager
def scratch_model(options: Mapping[str, float] | None = None) -> Iterator[None]:
    """Work in an empty Gmsh model, and leave the caller's own models and options as they were."""
    wanted: dict[str, float] = dict(_OPTIONS)
    if options is not None:
        wanted.update(options)
    with _LOCK:
        if not gmsh.isInitialized():
            # An interruptible Gmsh would replace the process's handler for Ctrl-C.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        callers_options = {name: gmsh.option.getNumber(name) for name in wanted}
        callers_model = gmsh.model.getCurrent()
        changed = [name for name in wanted if callers_options[name] != wanted[name]]
        for name in changed:
            gmsh.option.setNumber(name, wanted[name])
        gmsh.model.add("bendz")
        try:
            yield
        finally:
            gmsh.model.remove()
            gmsh.model.setCurrent(callers_model)
            for name in reversed(changed):  # The terminal is the last to be switched back on.
                gmsh.option.setNumber(name, callers_options[name])
