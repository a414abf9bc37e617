"""A DXF file's bytes as an ezdxf document, in which damage to an entity stays with that entity."""

from __future__ import annotations

import codecs
import io
import logging
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from typing import BinaryIO

from ezdxf import recover
from ezdxf.audit import Auditor
from ezdxf.document import Drawing as Document
from ezdxf.entities import DXFGraphic
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.lldxf.types import DOUBLE, DXFTag

from bendz_fem.base.errors import CaseError
from bendz_fem.reading.dxf_curves import OUTLINES, SOLIDS
from bendz_fem.reading.text import SAMPLE_BYTES, decode

FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}  # DXF's SOLID is a flat, filled quadrangle.
ENDLESS = {"XLINE", "RAY"}
UNREADABLE = {"MLINE", "ACAD_PROXY_ENTITY"}  # They may show an outline, but only to the program that drew them.
# Text, dimensions and the like are passed over in silence. The rest is kept, to be used, warned of or refused.
GEOMETRY = OUTLINES | SOLIDS | FILLS | ENDLESS | UNREADABLE | {"INSERT"}
_STRUCTURE = {"SECTION", "ENDSEC", "EOF", "BLOCK", "ENDBLK", "VERTEX", "ATTRIB", "SEQEND"}

# Group codes.
_KIND = 0
_NAME = 2
_PLACING = {5, 330, 8, 6, 60, 67}  # An entity's handle, owner, layer, linetype, visibility and space.

# What names are written in, whatever the file may say.
_CODE_PAGES = ("utf8", "cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_CODE_PAGES_OF_ASIA_AND_DOS = ("cp932", "gbk", "cp949", "cp950", "cp850", "cp852", "cp866", "cp437")

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # Or its remarks on a file would reach the terminal.


def load_document(content: bytes) -> Document:
    """Parse a DXF file, ASCII or binary. ezdxf's audit is not run, since it deletes what is damaged without a trace."""
    if content.startswith(b"AC10"):
        raise CaseError("is a DWG file; export it as DXF")
    is_binary = content.startswith(b"AutoCAD Binary DXF")
    if not is_binary:
        content = _tidied(content)
    if b"EOF" not in content[-SAMPLE_BYTES:]:
        raise CaseError("is cut short or is not a DXF file; export it again")
    if is_binary:
        document = Document.load(_geometry_only(binary_tags_loader(content)))
    else:
        sections = recover.Recover.run(io.BytesIO(content + b"\n"), loader=_ascii_tags).section_dict
        document = Document.from_tags(_tags_of(sections.values()))
    if b"$INSUNITS" not in content:  # ezdxf fills in a missing header with its own defaults.
        document.units = 0
    return document


def _tidied(content: bytes) -> bytes:
    """Undo what an editor may have done to an ASCII drawing: a wide encoding, marks at its ends, and padding."""
    if b"\0" in content[:SAMPLE_BYTES]:  # UTF-16 or UTF-32.
        text, _ = decode(content)
        content = text.encode()
    content = content.removeprefix(codecs.BOM_UTF8).strip(b"\r\n\x1a")
    return b"\n".join(line.strip() for line in content.splitlines())


def _ascii_tags(stream: BinaryIO) -> Iterator[DXFTag]:
    for tag in _geometry_only(recover.bytes_loader(stream)):
        yield DXFTag(tag.code, _number(tag.value)) if tag.code in DOUBLE else tag


def _number(text: bytes) -> bytes:
    """Return a number that Python reads, or else NaN. ezdxf would take the first digits, and so read 1,5 as 1."""
    text = text.replace(b",", b".")  # Some exporters follow the locale. None separates thousands.
    try:
        float(text)
    except ValueError:
        return b"nan"
    return text


def _geometry_only(tags: Iterable[DXFTag]) -> Iterator[DXFTag]:
    """Leave out the entities that hold no outline, and all of a fill but where it is. They cannot then fail to load."""
    kind = ""
    section = ""
    for tag in tags:
        if tag.code == _KIND:
            kind = _text(tag).upper()
        elif tag.code == _NAME and kind == "SECTION":
            section = _text(tag)
        if section not in ("ENTITIES", "BLOCKS") or kind in _STRUCTURE:
            yield tag
        elif kind in FILLS:
            if tag.code == _KIND:  # The plainest of the fills stands for all.
                yield DXFTag(_KIND, b"SOLID" if isinstance(tag.value, bytes) else "SOLID")
            elif tag.code in _PLACING:
                yield tag
        elif kind in GEOMETRY:
            yield tag


def _text(tag: DXFTag) -> str:
    return tag.value.decode("latin-1") if isinstance(tag.value, bytes) else str(tag.value)


def _tags_of(sections: Iterable[list[list[DXFTag]]]) -> Iterator[DXFTag]:
    """Yield the tags of a whole file, from the records of each of its sections."""
    for records in sections:
        for record in records:
            yield from record
        yield DXFTag(_KIND, "ENDSEC")
    yield DXFTag(_KIND, "EOF")


def damage_to(entity: DXFGraphic) -> str | None:
    """Let ezdxf mend an entity. Return its reason if it would delete the entity instead."""
    auditor = _Inspector(entity.doc)
    entity.audit(auditor)
    return str(auditor.fixes[-1].message) if auditor.is_condemned and auditor.fixes else None


class _Inspector(Auditor):
    """An auditor that deletes nothing."""

    is_condemned = False

    def trash(self, _: DXFGraphic) -> None:
        self.is_condemned = True

    def check_owner_exist(self, _: DXFGraphic) -> None:
        """The entity was found in a block, so its own record of that does not matter."""

    def check_entity_linetype(self, _: DXFGraphic) -> None:
        """Keep the name of a linetype that the file does not define."""


def unescaped(name: str) -> str:
    r"""Return a name without the \U+ and \M+ escapes that stand for what its file's code page lacks."""
    return str(decode_mif_to_unicode(decode_dxf_unicode(name))) if "\\" in name else name


def folded(name: str) -> str:
    """Return what two spellings of a name have in common. DXF ignores letter case."""
    return unicodedata.normalize("NFC", unescaped(name)).casefold().strip()


def misread_as(wanted: str, names: Collection[str], declared: str) -> tuple[str, str] | None:
    """Return the name whose bytes spell `wanted` in another code page than the file's `declared` one, and that page."""
    for page in (*_CODE_PAGES, *_CODE_PAGES_OF_ASIA_AND_DOS):
        for name in names:
            for read_as in (declared, "utf8", "cp1252"):
                try:
                    if folded(name.encode(read_as, "surrogateescape").decode(page)) == folded(wanted):
                        return name, page
                except UnicodeError:
                    continue
    return None
