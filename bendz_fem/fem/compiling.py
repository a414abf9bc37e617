"""Compile each form once per installation, in a cache that survives killed and concurrent runs."""

from __future__ import annotations

import fcntl
import functools
import logging
import os
import pickle
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import dolfinx
import ufl

from bendz_fem.base.errors import SolveError, is_failed_allocation, out_of_memory
from bendz_fem.base.launch import SYSTEM_PACKAGES, child_environment
from bendz_fem.base.parallel import alone
from bendz_fem.fem import elements, forms
from bendz_fem.fem.elements import Element
from bendz_fem.fem.lock import exclusive

log = logging.getLogger("bendz_fem")

type Compiled = dolfinx.fem.forms.CompiledForm

_READY = "ready"  # This file is written last, so a folder without it holds a compilation that was cut short.


@dataclass(frozen=True)
class Recipe:
    """A form, on the element of a family and an order, with a quadrature rule of some degree."""

    form: Callable[[Element, int], ufl.Form]
    family: Callable[[int], Element]
    order: int
    degree: int

    @functools.cached_property
    def points(self) -> int:
        """The number of quadrature points."""
        return len(elements.rule(self.degree).points)

    @property
    def element(self) -> Element:
        """The UFL element."""
        return self.family(self.order)

    @property
    def name(self) -> str:
        """What tells this recipe's folder from all others."""
        return f"{self.form.__name__}-{self.element.dim}-{self.degree}"


@exclusive
def compiled(recipe: Recipe) -> Compiled:
    """Return the compiled form, from the first cache that has it or can be written."""
    for root in _cache_roots():
        folder = root / _cache_version() / recipe.name
        try:
            if (form := _cached(recipe, folder)) is not None:
                return form
            folder.parent.mkdir(parents=True, exist_ok=True)
            lock = folder.with_suffix(".lock").open("w")
        except OSError:
            continue
        with lock:  # The system frees the lock of a killed process; whatever that left behind is thrown away.
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (folder / _READY).exists():  # Another process got there while this one waited.
                return _load_or_compile(recipe, folder)
            return _compile_afresh(recipe, folder, lock)
    raise SolveError("there is no folder in which to keep compiled forms; set BENDZ_CACHE to a writable one")


def _cache_roots() -> Iterator[Path]:
    """Yield the folders that may hold compiled forms, the preferred one first."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    preferred = Path(os.environ.get("BENDZ_CACHE") or Path(user_cache, "bendz"))
    shared = Path(tempfile.gettempdir())
    for root in (preferred, shared / f"bendz-{os.getuid()}"):
        is_guessable = root.parent == shared and root.name.startswith("bendz-")
        if not is_guessable or _is_own(root):
            yield root


def _is_own(root: Path) -> bool:
    """Claim a folder that anyone could have made first. Code must never be loaded from another user's."""
    try:
        root.mkdir(mode=0o700, exist_ok=True)
        return root.stat().st_uid == os.getuid()
    except OSError:
        return False


@functools.cache
def _cache_version() -> str:
    """Return a name that changes with anything that would change the compiled code."""
    settings = repr((_compiler_flags(), sysconfig.get_config_var("CFLAGS")))
    checksum = zlib.crc32(Path(forms.__file__).read_bytes() + settings.encode())
    return f"{dolfinx.__version__}-{sys.implementation.cache_tag}-{platform.machine()}-{checksum:08x}"


@functools.cache
def _compiler_flags() -> list[str]:
    """Return flags that vectorise the kernels. The bounds do not rest on their rounding."""
    flags = "-O3 -g0 -funroll-loops -fassociative-math -fno-signed-zeros -fno-trapping-math".split()
    with suppress(OSError), open("/proc/cpuinfo") as processors:
        first_processor = processors.read(4000).split()
        if "avx2" in first_processor and "fma" in first_processor:
            flags += ["-mavx2", "-mfma"]
    return flags


def _cached(recipe: Recipe, folder: Path) -> Compiled | None:
    if not (folder / _READY).exists():
        return None
    try:
        return _load_or_compile(recipe, folder)
    except (ImportError, OSError) as error:
        if is_failed_allocation(error):
            raise out_of_memory() from None
        (folder / _READY).unlink(missing_ok=True)  # The folder is damaged.
        return None


def _load_or_compile(recipe: Recipe, folder: Path) -> Compiled:
    options = {"cache_dir": folder, "cffi_extra_compile_args": _compiler_flags(), "timeout": 1}
    return dolfinx.fem.compile_form(alone(), recipe.form(recipe.element, recipe.degree), jit_options=options)


def _compile_afresh(recipe: Recipe, folder: Path, lock: IO[str]) -> Compiled:
    shutil.rmtree(folder, ignore_errors=True)
    _announce()
    if threading.active_count() > 1:
        _compile_in_child(recipe, folder, lock)
    try:
        form = _load_or_compile(recipe, folder)
    except Exception as error:  # CFFI and setuptools each have their own classes.
        if is_failed_allocation(error):
            raise out_of_memory() from None
        raise SolveError(
            f"the forms could not be compiled ({str(error).splitlines()[0][:120]}); a C compiler and "
            f"Python's headers are needed: on Debian or Ubuntu run: sudo apt-get install {SYSTEM_PACKAGES}"
        ) from None
    (folder / _READY).touch()
    return form


def _compile_in_child(recipe: Recipe, folder: Path, lock: IO[str]) -> None:
    """Fill the folder from another process, or leave it empty, so that a failure shows when it is loaded.

    While CFFI compiles, it changes the working directory and FFCx takes over standard output. Other threads of this
    process would then miss their files and lose what they print.
    """
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    try:
        subprocess.run(
            command,
            input=pickle.dumps((recipe, folder)),
            env=child_environment(),
            pass_fds=[lock.fileno()],  # The folder stays locked while the child writes, even if this process is killed.
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        shutil.rmtree(folder, ignore_errors=True)


def serve() -> None:
    """Be the child of `_compile_in_child`."""
    recipe, folder = pickle.load(sys.stdin.buffer)
    _load_or_compile(recipe, folder)


@functools.cache
def _announce() -> None:
    log.warning("Compiling forms. This happens once per installation for each element order.")
