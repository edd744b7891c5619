"""Replace a file only once its successor is whole."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

AnyPath = str | os.PathLike[str]


class WriteError(OSError):
    """It names the user's file, and not the hidden one."""


@contextlib.contextmanager
def _beside(path: AnyPath, size: float) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {target.parent} does not exist")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"cannot write {path}: it is not a writable file")
    free = shutil.disk_usage(target.parent).free
    if size > free:
        raise ValueError(f"{path} would take {size / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free")
    partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(6)}.part")
    try:
        partial.touch(exist_ok=False)
        yield partial, target
    except (OSError, RuntimeError) as error:
        if isinstance(error, WriteError) or not (
            isinstance(error, OSError) or "NetCDF" in str(error)
        ):
            raise
        cause = getattr(error, "strerror", None) or str(error)
        raise WriteError(f"cannot write {path}: {_cause(partial) or cause}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _cause(partial: Path) -> str | None:
    """Why the file cannot grow, if it cannot. The NetCDF library does not say."""
    try:
        with open(partial, "ab") as file:
            file.write(bytes(2**20))
    except OSError as error:
        return error.strerror
    return None


def check_writable(path: AnyPath, size: float = 0) -> None:
    """Refuse now what `replacing` would refuse after a long run."""
    with _beside(path, size):
        pass


@contextlib.contextmanager
def replacing(path: AnyPath, size: float = 0) -> Iterator[Path]:
    """Give a new file beside `path`, of about `size` bytes, renamed over `path` at the end."""
    with _beside(path, size) as (partial, target):
        if target.exists():
            shutil.copymode(target, partial)
        yield partial
        with open(partial, "r+b") as file:
            os.fsync(file.fileno())
        os.replace(partial, target)
