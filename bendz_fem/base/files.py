"""Output files: refused before the work if they cannot be written, and then written whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bendz_fem.base.errors import CaseError, located, printable

type PathLike = str | os.PathLike[str]

PICTURES = (".png", ".svg", ".pdf")


def target(path: PathLike | None, suffixes: Collection[str], inputs: Iterable[Path]) -> Path | None:
    """Return the path to write, after checking it. A name with no ending gets the first of `suffixes`."""
    if path is None:
        return None
    given = os.path.expanduser(path)
    result = Path(given)
    with located(printable(path) or "output"):
        if os.path.isdir(result) or given.endswith("/"):
            raise CaseError("is a folder; give a file name")
        if not result.suffix:
            result = result.with_name(result.name + next(iter(suffixes)))
        try:
            if result.exists() and any(source.exists() and result.samefile(source) for source in inputs):
                raise CaseError("is an input, and would be overwritten; choose another name")
            if result.suffix.lower() not in suffixes:
                raise CaseError(f"the name must end in {' or '.join(suffixes)}")
            if not result.parent.is_dir():
                raise CaseError("its folder does not exist; create it first")
            if result.exists() and not (result.is_file() and os.access(result, os.W_OK)):
                raise CaseError("cannot be replaced; choose another name")
            probe = _beside(result.resolve())
            probe.touch()
            probe.unlink()
        except (OSError, ValueError) as error:
            if isinstance(error, CaseError):
                raise
            raise CaseError(f"cannot be written ({getattr(error, 'strerror', error)}); choose another place") from None
    return result


def _beside(path: Path) -> Path:
    return path.with_name(f".bendz-{os.urandom(6).hex()}{path.suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only if the block finishes."""
    scratch = _beside(path.resolve())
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
