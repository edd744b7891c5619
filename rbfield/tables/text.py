"""Turn a file into lines of text."""

import codecs
import gzip
import io
import os
import re
import zlib

from rbfield._base import notes
from rbfield.tables.workbooks import OLD_EXCEL, ZIP, sheet_lines

MOST_BYTES = 2**26

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GZIP = b"\x1f\x8b"
_NOT_TEXT = (GZIP, b"\x89HDF", b"CDF\x01", b"\x93NUMPY")


def read_lines(path: str | os.PathLike[str], encoding: str | None) -> list[str]:
    """Return the lines of a text file or a workbook, through any gzip."""
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    if data.startswith(GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"this archive is damaged: {error}") from None
    if len(data) > MOST_BYTES:
        raise ValueError(f"a site file may hold at most {MOST_BYTES >> 20} MB")
    return lines_of(as_utf8(data, encoding))


def lines_of(data: bytes) -> list[str]:
    """Return the lines of what `as_utf8` gave, if they are few enough to look at one by one."""
    if len(data) > 2 * MOST_BYTES:
        raise ValueError(
            f"its rows have no dates, and a table of maxima may hold {MOST_BYTES >> 20} MB"
        )
    return io.StringIO(data.decode(), newline="\n").readlines()


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Return a file's text as UTF-8, with a line feed after each line.

    It is decoded by its byte-order mark, else `encoding`, else as UTF-16, UTF-8 or Windows-1252.
    """
    if data.startswith((ZIP, OLD_EXCEL)):
        return "".join(sheet_lines(data, MOST_BYTES)).encode()
    if data.startswith(_NOT_TEXT):
        raise ValueError("this is an archive or a binary file: save it as CSV")
    if encoding is not None or not data.isascii() or b"\0" in data:
        data = _text(data, encoding).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a")
    return data if data.endswith(b"\n") or not data else data + b"\n"


def _text(data: bytes, encoding: str | None) -> str:
    marked_utf8 = data.startswith(codecs.BOM_UTF8)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = _decode(data, encoding or "utf-8")
    except ValueError:
        if encoding and not marked_utf8:
            raise
        text = _guess(data)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"row {row} holds a NUL character, so this is not text: save it as CSV")
    return text


def _guess(data: bytes) -> str:
    """Windows-1252; but if the rest is UTF-8, for the stray bytes alone."""
    text = data.decode("utf-8", "surrogateescape")
    strays = re.findall("[\udc80-\udcff]", text)
    sound = len(text) - len(text.encode("ascii", "ignore")) - len(strays)
    # Text in a code page forms a valid sequence of UTF-8 only by a rare chance.
    if 4 * sound < len(strays):
        text, what = _decode(data, "cp1252"), "the file is not UTF-8, and was"
    else:
        row = text.count("\n", 0, text.index(strays[0])) + 1
        what = f"{len(strays):,} stray byte(s) in this UTF-8 file, the first in row {row}, were"
        single = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        text = text.translate(single)
    notes.warn(f"{what} read as Windows-1252; if names look wrong, give its encoding (--encoding)")
    return text


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError as error:
        raise ValueError(f"{encoding!r} is not a known text encoding") from error
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"row {row} is not {encoding} text: give --encoding") from error
