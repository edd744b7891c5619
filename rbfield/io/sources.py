"""The files behind a path: a folder's, a list's or an archive's, unpacked."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from rbfield.io.netcdf_data import is_netcdf
from rbfield.tables.text import GZIP
from rbfield.tables.workbooks import ZIP

MOST_RECORD_BYTES = 2**30


class Source(NamedTuple):
    """One file. That of NetCDF is left unread, and has no `data`."""

    path: str
    data: bytes | None


def paths_in(given: Any) -> list[Path]:
    """Return a path, those of a list, or those under a folder, without the hidden ones."""
    if isinstance(given, str | os.PathLike):
        given = [given]
    if not isinstance(given, Sequence | Iterator):
        raise TypeError(
            f"records are read from a path or a list of paths, not {type(given).__name__}"
        )
    found = []
    for path in map(Path, given):
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        shown = [each for each in inside if not _is_hidden(each.relative_to(path).parts)]
        found += [each for each in shown if each.is_file()] if path.is_dir() else [path]
    if not found:
        raise ValueError(f"there is no file in {', '.join(map(os.fspath, given)) or 'the list'}")
    return found


def _is_hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) for part in parts)


def sources(path: Path) -> Iterator[Source]:
    """Yield the file, or each member of a zip archive."""
    if is_netcdf(path):
        yield Source(str(path), None)
        return
    try:
        with open(path, "rb") as file:
            data = _whole(file, os.fstat(file.fileno()).st_size)
        members = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP) else None
        if members is None or "xl/workbook.xml" in members.namelist():
            yield Source(str(path), data)
            return
        for member in members.infolist():
            if not (member.is_dir() or _is_hidden(member.filename.split("/"))):
                yield Source(
                    f"{path}/{member.filename}", _whole(members.open(member), member.file_size)
                )
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError) as error:
        raise ValueError(f"{path}: this archive cannot be read: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _whole(file: IO[bytes], size: int) -> bytes:
    """Return the content, through any gzip. Its own last bytes give its size, up to 4 GB."""
    data = _within_the_limit(file, size)
    if not data.startswith(GZIP):
        return data
    stated = int.from_bytes(data[-4:], "little")
    # A file that was cut short ends in other bytes, and no gzip packs a thousandfold.
    believed = stated if stated < 30 * len(data) else 0
    return _within_the_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), believed)  # type: ignore[arg-type]


def _within_the_limit(file: IO[bytes], size: int) -> bytes:
    pieces: list[bytes] = []
    read = 0
    while max(size, read) <= MOST_RECORD_BYTES and (piece := file.read(max(size + 1, 2**24))):
        pieces.append(piece)
        read += len(piece)
    if max(size, read) > MOST_RECORD_BYTES:
        raise ValueError(
            f"a file of records may hold at most {MOST_RECORD_BYTES >> 30} GB, unpacked: split it "
            "by station or by year, and give the folder"
        )
    return b"".join(pieces)
