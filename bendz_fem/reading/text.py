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

SAMPLE_BYTES = 200  # How much of a file's start or end is looked at, to tell what kind it is.

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOST_REPAIRS = 200  # Each repaired line costs a whole parse, so after this many the rest are repaired at once.
_MOST_REPARSED = 2_000_000  # In characters, so a long file has fewer such repairs.
_MOST_DOTS = 2_000  # The parser's time and memory grow as the square of the parts in a key such as a.b.c.
_LONGEST_EXAMINED = 1_000  # The characters of a bad line that are searched for the usual mistakes.
_LONGEST_REASON = 80  # The characters of the TOML parser's own message that are passed on.


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, unless it is missing, empty or larger than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise CaseError("no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot be read ({getattr(error, 'strerror', error)}); give a readable file") from None
    check_size(len(content), limit)
    check_filled(content)
    return content


def check_filled(content: bytes) -> None:
    """Refuse an empty file."""
    if not content.strip():
        raise CaseError("the file is empty; save it again with its content")


def check_size(size: int, limit: int) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise CaseError(f"is larger than the limit of {limit / 1e6:g} MB; remove what the cross-section does not need")


def decode(content: bytes) -> tuple[str, list[Notice]]:
    """Return text with plain newlines, and a warning if its encoding had to be assumed."""
    warnings = []
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        assumed = "The file is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong."
        warnings.append(Notice(Code.ENCODING_ASSUMED, assumed))
    # A byte order mark may lead, and padding or DOS's end-of-file mark may trail.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise CaseError("is not a text file; save it as plain UTF-8 text")
    return re.sub(r"\r+\n|\r", "\n", text), warnings


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero, and in UTF-8 none is. A quarter lies halfway between.
    sample = content[:SAMPLE_BYTES]
    if sample.count(0) <= len(sample) // 4:
        return "utf-8"
    zeros_come_second = sample[1::2].count(0) > sample[0::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. A line that fails is tried again with a word processor's quotes, dashes and spaces undone.

    The other lines stay as they are, so a title keeps its own quotes and dashes.
    """
    if any(part.count(".") > _MOST_DOTS for part in re.split("[,=#\n]", text)):
        raise CaseError("a dotted key is nested too deeply; simplify the file")
    lines = text.split("\n")
    for _ in range(min(_MOST_REPAIRS, 1 + _MOST_REPARSED // (len(text) + 1))):
        try:
            return tomllib.loads("\n".join(lines))
        except (RecursionError, MemoryError):
            raise CaseError("brackets are nested too deeply; simplify the file") from None
        except ValueError as error:
            found = re.search(r"at line (\d+)", str(error))
            number = int(found[1]) if found else len(lines)  # An error at the end of the text names no line.
            line = lines[number - 1]
            repaired = line.translate(TYPOGRAPHY)
            if repaired == line:
                cure = _cure(line[:_LONGEST_EXAMINED], error)
                raise CaseError(f"line {number}, {quoted(line.strip())}: {cure}") from None
            lines[number - 1] = repaired
    return parse_toml(text.translate(TYPOGRAPHY))


def _cure(line: str, error: ValueError) -> str:
    """Return advice on a line that is not TOML, by looking for the usual mistakes."""
    without_position = re.sub(r" \(at .*", "", str(error))
    reason = without_position[:_LONGEST_REASON].lower()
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
