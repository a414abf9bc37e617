"""Output files: refused before the work if they cannot be written, and then written whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from bendz_fem.base.errors import CaseError, located, printable

type PathLike = str | os.PathLike[str]

PICTURES = (".png", ".svg", ".pdf")
WAVEFRONTS = (*PICTURES, ".gif")


def target(path: PathLike | None, suffixes: Collection[str], inputs: Iterable[Path]) -> Path | None:
    """Return the path to write, after checking it. A name with no ending gets the first of `suffixes`."""
    if path is None:
        return None
    expanded = os.path.expanduser(path)
    output = Path(expanded)
    with located(printable(path) or "output"):
        if os.path.isdir(output) or expanded.endswith("/"):
            raise CaseError("is a folder; give a file name")
        if not output.suffix:
            default_suffix = next(iter(suffixes))
            output = output.with_name(output.name + default_suffix)
        with _as_refusal():
            _check_name(output, suffixes, inputs)
            _check_writable(output)
    return output


def target_folder(path: PathLike | None, names: Collection[str], inputs: Collection[Path]) -> Path | None:
    """Return the folder in which to write some files, after checking it. It need not exist yet."""
    if path is None:
        return None
    folder = Path(os.path.expanduser(path))
    if os.path.isdir(folder):
        for name in names:
            target(folder / name, [Path(name).suffix], inputs)
        return folder
    with located(printable(path) or "output"), _as_refusal():
        if os.path.lexists(folder):
            raise CaseError("is a file, and a folder is needed; choose another name")
        _check_writable(folder)
    return folder


@contextmanager
def _as_refusal() -> Iterator[None]:
    try:
        yield
    except CaseError:  # It is a ValueError too, but has its cure already.
        raise
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot be written ({getattr(error, 'strerror', error)}); choose another place") from None


def _check_name(output: Path, suffixes: Collection[str], inputs: Iterable[Path]) -> None:
    if output.exists() and any(source.exists() and output.samefile(source) for source in inputs):
        raise CaseError("is an input, and would be overwritten; choose another name")
    if output.suffix.lower() not in suffixes:
        raise CaseError(f"the name must end in {' or '.join(suffixes)}")


def _check_writable(output: Path) -> None:
    if not output.parent.is_dir():
        raise CaseError("its folder does not exist; create it first")
    if output.exists() and not (output.is_file() and os.access(output, os.W_OK)):
        raise CaseError("cannot be replaced; choose another name")
    # Permissions do not show every reason that a folder may refuse a file, so try it.
    probe = _scratch_beside(output)
    probe.touch()
    probe.unlink()


def _scratch_beside(path: Path) -> Path:
    """Return an unused name in the folder where a file really lies: a rename is atomic only within a file system."""
    real = path.resolve()
    return real.with_name(f".bendz-{os.urandom(6).hex()}{real.suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only if the block finishes."""
    scratch = _scratch_beside(path)
    try:
        yield scratch
        scratch.replace(path.resolve())
    except OSError as error:
        raise CaseError(f"{printable(path)}: cannot be written ({error.strerror}); choose another place") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    """Write UTF-8 files into a folder: all of them, or none. Whatever else it holds is left alone."""
    exists = folder.is_dir()
    scratch = _scratch_beside(folder / "files" if exists else folder)
    with located(printable(folder)), _as_refusal():
        try:
            scratch.mkdir()
            for name, text in texts.items():
                (scratch / name).write_text(text, encoding="utf-8", newline="")
            if exists:
                _swap_in(scratch, folder, list(texts))
            else:
                scratch.rename(folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _swap_in(scratch: Path, folder: Path, names: list[str]) -> None:
    """Move new files into a folder. If any move fails or is interrupted, put the old ones back."""
    try:
        for name in names:
            if os.path.lexists(folder / name):
                (folder / name).rename(scratch / f"old-{name}")
            (scratch / name).rename(folder / name)
    except BaseException:
        for name in names:
            if not (scratch / name).exists():
                (folder / name).unlink()
            if os.path.lexists(scratch / f"old-{name}"):
                (scratch / f"old-{name}").rename(folder / name)
        raise
