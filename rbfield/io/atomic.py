"""Replace a file only once its successor is whole."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], size: float = 0) -> Iterator[Path]:
    """Give a new file beside `path`, of about `size` bytes, renamed over `path` at the end."""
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
        if target.exists():
            shutil.copymode(target, partial)
        yield partial
        with open(partial, "rb") as file:
            os.fsync(file.fileno())
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)
