"""Samples as a Dask array."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats


def _chunk(start: int, end: int, rows: Callable[[int, int], Floats]) -> Floats:
    return rows(start, end)


def dask_array(
    rows: Callable[[int, int], Floats], size: int, shape: tuple[int, ...], chunk: int, identity: Any
) -> Any:
    """An array of ``rows(start, end)``.

    `rows` holds the set-up. It is one node of the graph, so each worker receives it once.
    `identity` holds all that decides the values, and so names the array.
    """
    array = checks.optional("dask.array", "dask")
    name = f"rbfield-{checks.optional('dask.base', 'dask').tokenize(identity, size, chunk)}"
    setup = f"setup-{name}"
    spans = [(start, min(start + chunk, size)) for start in range(0, max(size, 1), chunk)]
    graph: dict[Any, Any] = {
        (name, number, *(0,) * len(shape)): (functools.partial(_chunk, *span), setup)
        for number, span in enumerate(spans)
    }
    graph[setup] = rows
    chunks = (tuple(end - start for start, end in spans), *((length,) for length in shape))
    return array.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks)))
