"""Gmsh keeps one state for the whole process, and the caller may be using it too.

Much of that state cannot be read and put back: the bounding box that sets the default mesh size, the log, and which of
two models of one name is current. So no session is ever shared. Ours lasts only while it is needed, and if the caller
has one open, ours runs in a second copy of the library.
"""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import locale
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bendz_fem.base.errors import is_failed_allocation, out_of_memory
from bendz_fem.base.launch import missing_library
from bendz_fem.base.memory import room_under_ulimit
from bendz_fem.base.process import locale_kept, process_kept

__all__ = ["gmsh", "scratch_model"]  # Take `gmsh` from here: only this one is sure to reach the scratch model.

# A session is always fresh and reads no files, so the other options have their defaults.
_OPTIONS = {
    # Run silently and repeatably, and raise errors as exceptions.
    "General.Terminal": 0,
    "General.Verbosity": 1,  # Errors alone. It would take time to word the rest.
    "General.NumThreads": 1,
    "General.AbortOnError": 2,
    # Merge no points, however close: the layout has settled which coincide.
    "Geometry.AutoCoherence": 0,
    "Geometry.Tolerance": 1e-14,
    # Make straight Delaunay triangles. Curving, refining and smoothing are done afterwards.
    "Mesh.Algorithm": 5,
    "Mesh.Smoothing": 0,
    "Mesh.RandomFactor": 1e-11,  # Gmsh jiggles points to break ties. That must be small beside the shortest side.
    # Take sizes from the background field alone.
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.LcIntegrationPrecision": 1e-2,  # Gmsh divides no line, so it need not integrate sizes along them closely.
}
# Gmsh has a PETSc of its own inside, which must neither obey the options meant for ours nor take over the signals.
_INNER_PETSC = {"PETSC_OPTIONS": "-no_signal_handler -skip_petscrc"}
_LARGEST_ARRAY = 100e6  # Bytes. If Gmsh fails to get more at once, a damaged file has misled it.
_LOCK = threading.Lock()


def _own_bindings() -> Any:
    """Import Gmsh's Python module privately, so that it can be pointed at another library than the caller's is."""
    spec = importlib.util.find_spec("gmsh")
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError(name="gmsh")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


with missing_library():
    gmsh = _own_bindings()
_SHARED_LIBRARY = gmsh.lib


@contextmanager
def scratch_model(options: Mapping[str, float] | None = None) -> Iterator[None]:
    """Work in an empty model of a fresh Gmsh session, which neither sees nor changes any of the caller's."""
    with _LOCK, locale_kept():
        gmsh.lib = _SHARED_LIBRARY
        if gmsh.isInitialized():
            gmsh.lib = _second_library()
        with process_kept(_INNER_PETSC):
            # An interruptible Gmsh would replace the process's handler for Ctrl-C.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            locale.setlocale(locale.LC_NUMERIC, "C")  # Gmsh reads numbers with C's functions, which obey the locale.
            for name, value in {**_OPTIONS, **(options or {})}.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.add("bendz")
            yield
        except Exception as error:
            # The block may have put Gmsh's error into other words already.
            if _is_wordless(error.__context__ or error) and room_under_ulimit() < _LARGEST_ARRAY:
                raise out_of_memory("ran out of memory in Gmsh") from None
            raise
        finally:
            gmsh.finalize()


def _is_wordless(error: BaseException) -> bool:
    """Return whether this is how Gmsh reports one of C++'s own exceptions, such as a failed allocation."""
    return type(error) is Exception and (not str(error) or is_failed_allocation(error))


@functools.cache
def _second_library() -> ctypes.CDLL:
    """Load a copy of Gmsh's library. The loader tells libraries apart by their files, so it gets a state of its own."""
    with missing_library():
        if hasattr(os, "memfd_create"):  # A temporary folder may be small, or forbid running what is in it.
            # The file stays open, because the loader would take a later library of the same name for this one.
            return _load_copy(f"/proc/self/fd/{os.memfd_create('gmsh')}")
        with tempfile.TemporaryDirectory() as folder:
            return _load_copy(os.path.join(folder, "gmsh"))


def _load_copy(path: str) -> ctypes.CDLL:
    shutil.copyfile(gmsh.libpath, path)
    return ctypes.CDLL(path)
