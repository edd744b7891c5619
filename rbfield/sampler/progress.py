"""An optional progress bar."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from rbfield._base import checks


@contextlib.contextmanager
def progress_bar(
    shown: bool, total: int | None, unit: str = "sample"
) -> Iterator[Callable[[int], Any]]:
    """Give a function to call with each number of samples finished."""
    if not shown:
        yield lambda count: None
        return
    with checks.optional("tqdm.auto", "progress").tqdm(total=total, unit=unit) as bar:
        yield bar.update
