"""Read text files as editors and spreadsheets really save them."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import TYPOGRAPHY

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, unless it is missing, empty or larger than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise CaseError("no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot be read ({getattr(error, 'strerror', error)}); give a readable file") from None
    if len(content) > limit:
        raise CaseError(f"is larger than the limit of {limit / 1e6:g} MB; remove what the cross-section does not need")
    if not content.strip():
        raise CaseError("the file is empty; save it again with its content")
    return content


def decode(content: bytes) -> tuple[str, list[Notice]]:
    """Return text with plain newlines, and a warning if its encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[0:200:2].count(0) else "utf-16-be"
    warnings = []
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        warnings.append(
            Notice(
                Code.ENCODING_ASSUMED,
                "The file is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong.",
            )
        )
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise CaseError("is not a text file; save it as plain UTF-8 text")
    return re.sub(r"\r+\n|\r", "\n", text), warnings


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. A line that fails is tried again with a word processor's quotes, dashes and spaces undone."""
    lines = text.split("\n")
    for _ in range(200):
        try:
            return tomllib.loads("\n".join(lines))
        except (RecursionError, MemoryError):
            raise CaseError("brackets are nested too deeply; simplify the file") from None
        except ValueError as error:
            found = re.search(r"at line (\d+)", str(error))
            index = int(found[1]) - 1 if found else len(lines) - 1
            plain = lines[index].translate(TYPOGRAPHY)
            if plain == lines[index]:
                raise CaseError(f"line {index + 1}, {quoted(plain.strip())}: {_cure(plain, error)}") from None
            lines[index] = plain
    return parse_toml(text.translate(TYPOGRAPHY))


def _cure(line: str, error: ValueError) -> str:
    reason = re.sub(r" \(at .*", "", str(error))[:80].lower()
    if "overwrite" in reason or "twice" in reason:
        return "this is given twice; remove one, or write [[conductor]] and [[dielectric]] with double brackets"
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "a number has a comma in it; write it with a decimal point, such as 1.5"
    if line.startswith("```"):
        return "this is a Markdown fence; remove it, and the one at the end"
    if "\\" in line:
        return "a backslash is special between double quotes; use / or single quotes, and save the file as UTF-8"
    if re.search(r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", line):
        return "a decimal point needs a digit on both sides, such as 0.5 or 5.0"
    if re.search(r"""=[^"']*[A-Za-zµ*/^][^"']*$""", line):
        return 'words, units and expressions need quotes, such as "mm", "5 mm" or "R - b"'
    return f"this is not valid TOML ({reason}); check the quotes, commas and brackets here and on the line above"


def named_file(folder: Path, name: str) -> Path:
    """Return a file that a case names relative to its own folder, with either kind of slash."""
    return folder / name.strip().replace("\\", "/")
