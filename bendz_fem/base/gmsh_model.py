"""Gmsh keeps one state for the whole process. Borrow it, and give it back as it was."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from bendz_fem.base.launch import missing_library

with missing_library():
    import gmsh

__all__ = ["gmsh", "scratch_model"]  # Take `gmsh` from here, so that a missing library gets its cure.

_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "General.AbortOnError": 2,
    "Geometry.AutoCoherence": 0,
    "Geometry.Tolerance": 1e-14,
    "Mesh.Algorithm": 5,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.SubdivisionAlgorithm": 0,
    "Mesh.Smoothing": 0,
    "Mesh.RandomFactor": 1e-11,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.LcIntegrationPrecision": 1e-2,
}
_LOCK = threading.Lock()


@contextmanager
def scratch_model(options: Mapping[str, float] | None = None) -> Iterator[None]:
    """Work in an empty Gmsh model, and leave the caller's own models and options as they were."""
    with _LOCK:
        if not gmsh.isInitialized():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        options = {**_OPTIONS, **(options or {})}
        before, current = {name: gmsh.option.getNumber(name) for name in options}, gmsh.model.getCurrent()
        changed = [name for name in options if before[name] != options[name]]
        for name in changed:
            gmsh.option.setNumber(name, options[name])
        gmsh.model.add("bendz")
        try:
            yield
        finally:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name in reversed(changed):
                gmsh.option.setNumber(name, before[name])
