"""The observed sites' values and Gaussian structure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield._ext.conditioning.term_laws import TermLaw

# An eigenvalue is known if it is this many times its rounding, and is zero if it is within a few.
_FIRM, _NULL = 1e5, 4.0


@dataclass(frozen=True, eq=False)
class Stations:
    """Distinct sites in falling order of `observed`, which is on the Gumbel scale.

    The Gaussian field is ``root @ normals``: if the `law` is pinned, less its value at the first
    station. `whitening` takes it back to the normals, and a term is that field plus `drift`.
    """

    observed: Floats
    names: Sequence[str]
    gamma: Floats
    law: TermLaw
    root: Floats  # lower triangular, unless the model is degenerate
    whitening: Floats
    drift: Floats
    noise: float  # the rounding of a variance

    @property
    def size(self) -> int:
        return len(self.observed)

    @property
    def degenerate(self) -> bool:
        """Whether some stations' values in a term determine the others'."""
        return len(self.whitening) < self.size - self.law.is_pinned


def stations_of(
    observed: Floats, names: Sequence[str], gamma: Floats, law: TermLaw, resolution: float
) -> Stations:
    """Factor the stations' covariance, or say why float64 cannot."""
    size, pinned = len(observed), int(law.is_pinned)
    covariance = (gamma[0] + gamma[:, :1] - gamma)[1:, 1:] if pinned else 1 - gamma
    values, vectors = np.linalg.eigh(covariance)
    noise = max(resolution, 2.0**-52 * values.max(initial=0))
    firm = values > _FIRM * noise
    if firm.all():
        root = np.linalg.cholesky(covariance)
    elif pinned and np.abs(values[~firm]).max() <= _NULL * noise * size**0.5:
        root = vectors[:, firm] * np.sqrt(values[firm])
    else:
        weights = np.append([-vectors[:, 0].sum()] * pinned, vectors[:, 0])
        worst = [names[i] for i in np.argsort(-np.abs(weights))[:3] if abs(weights[i]) > 1e-3]
        raise ValueError(
            f"float64 cannot hold the model at the observed sites: {notes.some(worst, '{}')} are "
            "so close, or the model so smooth, that they all but determine each other. Leave one "
            "out, or add a small nugget"
        )
    whitening = np.linalg.pinv(root, 0) if root.size else root.T
    if pinned:
        whitening = np.column_stack([-whitening.sum(axis=1), whitening])
        root = np.pad(root, ((1, 0), (1, 0)))
    drift = -gamma[0] * pinned
    root, whitening = np.ascontiguousarray(root), np.ascontiguousarray(whitening)
    stations = Stations(observed, names, gamma, law, root, whitening, drift, noise)
    if stations.degenerate:
        _check_reachable(stations)
    return stations


def _check_reachable(stations: Stations) -> None:
    """Each value needs a term that passes through it and stays below the others."""
    from scipy.optimize import linprog

    room, root = stations.observed - stations.drift, stations.root
    slack = 30 * stations.noise**0.5
    unreachable = [
        name
        for j, name in enumerate(stations.names)
        if linprog(
            np.zeros(root.shape[1]), root - root[j], room - room[j] + slack, bounds=(None, None)
        ).status
    ]
    if unreachable:
        raise ValueError(
            "the model is degenerate, as Smith's is, and cannot reach the observed values: every "
            f"storm as high as {notes.some(unreachable, '{}')} exceeds another observation. Add "
            "a nugget, or use a rougher model"
        )
