"""A field that is periodic along some axes: an FFT there, and small factors across one more."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy
from scipy.linalg import solve_triangular

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.packed_matrix import PackedMatrix, mix_layers, pack, packed_size, spans_of
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import aligned_empty
from rbfield.gaussian.mirrored import cholesky_within
from rbfield.gaussian.parts import Part, Shape
from rbfield.gaussian.request import ROUNDING, require

# From one layer or station to some layers or stations, at a mesh of lags along the torus. The
# stations are numbered after the layers. The result has the others on its first axis.
Covariance = Callable[[int, Ints, Sequence[Floats]], Floats]
# The share of the rounding that the far ends of the factors' rows may make up.
_FADED = 0.05


def layer_costs(torus: Shape, layers: int, band: float, stations: int, apart: float = 0) -> Floats:
    """Predicted nanoseconds for one field and for the set-up, and bytes.

    Layers are `apart` by so many cells. At k radians a cell their covariance fades as
    ``exp(-k * cells)``.
    """
    cells, band = math.prod(map(float, torus)), min(band, layers)
    bands = np.append(band, np.minimum(band, 25 / (1e-9 + apart * np.linspace(0.1, 3, 15))))
    each_band = (layers + -layers % 24) * np.minimum(bands * (1 - bands / layers / 2) + 12, layers)
    entries, kept = each_band[0], each_band[1:].mean()
    passes = math.log2(cells) * (1 if all(scipy.fft.next_fast_len(n) == n for n in torus) else 4)
    each = cells * (30 + layers * (2 + 0.35 * passes + 0.3 * stations) + 0.11 * kept)
    setup = cells * (2e4 + 40 * entries + 2e-3 * layers**3 + 100 * stations * layers)
    return np.array([each, setup, cells * (4.5 * entries + layers * (100 + 100 * stations))])


def _band(lower: Floats, forms: Any, faded: float) -> Ints:
    """The spans of a factor without the starts of its rows, which change no covariance by `faded`.

    By Cauchy-Schwarz a start changes one by at most its norm times that of the other row or form.
    """
    squares = np.cumsum(np.square(lower), axis=1)
    longest = max(squares[:, -1].max(), np.square(np.abs(forms)).sum(axis=1).max(initial=0))
    return spans_of(np.tril(squares * longest > (faded / 2) ** 2) | np.eye(len(lower), dtype=bool))


class Layers(Part):
    """``X[:, k] = FFT(L_m z_m)[k]``, with L_m the factor of the covariance's frequency m.

    `near` says which layers may have a covariance. `stations` holds their places along the torus.
    `axis` is that of the layers in the box.
    """

    def __init__(
        self,
        covariance: Covariance,
        torus: Shape,
        near: Any,
        stations: Floats,
        largest: float,
        axis: int,
    ) -> None:
        count, cells, axes = len(near), math.prod(torus), tuple(range(1, 1 + len(torus)))
        self.torus, self.axis, used = torus, axis, np.tril(near)
        used = np.tril(np.logical_or.accumulate(used, axis=1))  # what a factor fills
        # A frequency and its opposite share a factor.
        frequencies = np.indices(torus).reshape(len(torus), -1)
        opposite = -frequencies % np.array(torus)[:, None]
        own = np.where(2 * frequencies[-1] > torus[-1], opposite, frequencies)
        half = (*torus[:-1], torus[-1] // 2 + 1)
        owner = np.ravel_multi_index(tuple(own), half)
        self.cells = np.column_stack([np.argsort(owner), np.sort(owner)]).astype(np.intc)
        # A row holds a frequency's covariances, and has room for their factor.
        width = packed_size(spans_of(used)) + 7
        spectra = aligned_empty(math.prod(half) * width).reshape(-1, width)
        mesh, ends = [np.arange(float(n)) for n in torus], np.cumsum(used.sum(axis=1))
        for i, others in enumerate(map(np.flatnonzero, used)):
            spectrum = scipy.fft.rfftn(covariance(i, others, mesh), axes=axes).real / cells
            spectra[:, ends[i] - len(others) : ends[i]] = spectrum.reshape(len(others), -1).T
        forms, among = (
            np.empty((cells, count, len(stations)), complex),
            np.empty((len(stations),) * 2),
        )
        for k, site in enumerate(stations):
            lags = [(each - at) % len(each) for each, at in zip(mesh, site, strict=True)]
            spectrum = scipy.fft.ifftn(covariance(count + k, np.arange(count), lags), axes=axes)
            forms[:, :, k] = spectrum.reshape(count, -1).T.conj()
            for j, lag in enumerate((stations - site) % torus):
                among[k, j] = covariance(
                    count + k, np.array([count + j]), list(lag[:, None])
                ).item()
        self.error = self._factor(spectra, used, forms, largest)
        self.forms, self.residual = None, among
        if len(stations):
            rows = np.stack([forms.real, -forms.imag], 1).reshape(-1, len(stations)).T
            turned = np.stack([forms.imag, forms.real], 1).reshape(-1, len(stations)).T
            self.forms, self.residual = (
                PackedMatrix(np.vstack([rows, turned])),
                among - rows @ rows.T,
            )
        # Factors that are far larger than the cache are worth reading only for many fields at once.
        self.granule = 8 if self.factors.nbytes > 2**22 and cells * count < 2**21 else 4
        self.layers, self.scratch = count, self.granule * cells * count

    def _factor(self, spectra: Floats, used: Any, forms: Any, largest: float) -> float:
        """Also turn the stations' covariances into weights. Return the covariance's error."""
        matrix, filled, error = np.zeros(used.shape), int(used.sum()), 0.0
        groups = np.split(self.cells[:, 0], np.flatnonzero(np.diff(self.cells[:, 1])) + 1)
        allowed, noise = ROUNDING * largest, 2e-14 * largest / len(self.cells) * bool(forms.size)
        spans, starts, room = [], [0], spectra.reshape(-1)
        whole, faded = spans_of(used), _FADED * allowed / len(self.cells)
        for row, cells in zip(spectra, groups, strict=True):
            matrix[used] = matrix.T[used] = row[:filled]
            # One frequency may take ten times its share of the rounding, and the largest more.
            most = 10 * allowed / len(self.cells) + 1e-14 * len(matrix) * matrix.max()
            lower, added = cholesky_within(matrix, noise, most)
            error += (added + faded * (len(whole) > 1)) * len(cells)
            require(error, largest, "its covariance is indefinite")
            for cell in cells if forms.size else ():
                parts = solve_triangular(
                    lower, forms[cell].view(float), lower=True, check_finite=False
                )
                forms[cell] = np.ascontiguousarray(parts).view(complex)
            spans.append(whole if len(whole) == 1 else _band(lower, forms[cells], faded))
            pack(lower, spans[-1], room[starts[-1] :])
            starts.append(starts[-1] + packed_size(spans[-1]) - 1)
        self.spans, self.starts = np.array(spans), np.array(starts, np.intp)
        self.factors = room
        if starts[-1] < 0.8 * len(room):
            self.factors = aligned_empty(starts[-1] + 1)
            self.factors[:] = room[: len(self.factors)]
        return error

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        box, outside = np.moveaxis(box, self.axis + 1, -1), []
        for fields in np.split(box, range(self.granule, len(box), self.granule)):
            size, pairs = math.prod(self.torus) * len(fields) * self.layers, len(fields) // 2
            values = stream.normals(scratch[:size]).reshape(-1, len(fields), self.layers)
            if self.forms:
                noise = values.reshape(len(values), pairs, -1).swapaxes(0, 1).reshape(pairs, -1)
                outside.append(self.forms(noise).reshape(len(fields), -1))
            mix_layers(self.factors, self.starts, self.spans, self.cells, values, stream)
            drawn = values.reshape(*self.torus, pairs, -1).view(complex)
            for axis, length in enumerate(box.shape[1:-1]):
                drawn = scipy.fft.fft(drawn, axis=axis, overwrite_x=True)[
                    (slice(None),) * axis + (slice(length),)
                ]
            fields[0::2] += np.moveaxis(drawn.real, -2, 0)
            fields[1::2] += np.moveaxis(drawn.imag, -2, 0)
        return np.concatenate(outside) if outside else None
