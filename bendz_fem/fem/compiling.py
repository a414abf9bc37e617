"""Compile each form once per installation, in a cache that survives killed and concurrent runs."""

from __future__ import annotations

import fcntl
import functools
import logging
import os
import platform
import shutil
import sys
import sysconfig
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import dolfinx

from bendz_fem.base.errors import SolveError
from bendz_fem.base.launch import SYSTEM_PACKAGES
from bendz_fem.base.parallel import alone

log = logging.getLogger("bendz_fem")


@functools.cache
def _flags() -> list[str]:
    """Return compiler flags that vectorise the kernels. The bounds do not rest on their rounding."""
    flags = "-O3 -g0 -funroll-loops -fassociative-math -fno-signed-zeros -fno-trapping-math".split()
    with suppress(OSError), open("/proc/cpuinfo") as processor:
        if {"avx2", "fma"} <= set(processor.read(4000).split()):
            flags += ["-mavx2", "-mfma"]
    return flags


def _roots() -> list[Path]:
    """Return the folders that may hold compiled forms, the preferred one first."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = [Path(os.environ["BENDZ_CACHE"])] if os.environ.get("BENDZ_CACHE") else [Path(home, "bendz")]
    return [*chosen, Path(tempfile.gettempdir(), f"bendz-{os.getuid()}")]


@functools.cache
def _version() -> str:
    source = (Path(__file__).parent / "forms.py").read_bytes() + repr(
        (_flags(), sysconfig.get_config_var("CFLAGS"))
    ).encode()
    return f"{dolfinx.__version__}-{sys.implementation.cache_tag}-{platform.machine()}-{zlib.crc32(source):08x}"


def compiled(name: str, build: Callable[[], Any]) -> Any:
    """Return the compiled form that `build` makes. `name` tells it from all others."""
    form = build()

    def compile_in(folder: Path) -> Any:
        options = {"cache_dir": folder, "cffi_extra_compile_args": _flags(), "timeout": 1}
        return dolfinx.fem.compile_form(alone(), form, jit_options=options)

    for root in _roots():
        folder = root / _version() / name
        try:
            if root.parent == Path(tempfile.gettempdir()) and root.name.startswith("bendz-"):
                root.mkdir(mode=0o700, exist_ok=True)
                if root.stat().st_uid != os.getuid():
                    continue
            if _is_ready(folder):
                try:
                    return compile_in(folder)
                except (ImportError, OSError):
                    (folder / "ready").unlink(missing_ok=True)
            folder.parent.mkdir(parents=True, exist_ok=True)
            lock = folder.with_suffix(".lock").open("w")
        except OSError:
            continue
        with lock:  # The system frees the lock of a killed process; whatever that left behind is thrown away.
            fcntl.flock(lock, fcntl.LOCK_EX)
            if _is_ready(folder):
                return compile_in(folder)
            shutil.rmtree(folder, ignore_errors=True)
            _announce()
            try:
                result = compile_in(folder)
            except Exception as error:  # CFFI and setuptools each have their own classes.
                raise SolveError(
                    f"the forms could not be compiled ({str(error).splitlines()[0][:120]}); a C compiler and "
                    f"Python's headers are needed: on Debian or Ubuntu run: sudo apt-get install {SYSTEM_PACKAGES}"
                ) from None
            (folder / "ready").touch()
            return result
    raise SolveError("there is no folder in which to keep compiled forms; set BENDZ_CACHE to a writable one")


def _is_ready(folder: Path) -> bool:
    return (folder / "ready").exists()


@functools.cache
def _announce() -> None:
    log.warning("Compiling forms. This happens once per installation for each element order.")
