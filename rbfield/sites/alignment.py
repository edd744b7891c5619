"""Put labelled values in the order of the sites. Unlabelled ones are taken by position."""

import itertools
import string
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.sites.axes import Axis, axes_of, is_xarray
from rbfield.tables.labels import as_label, match

# The labels that the sites go by, each under its heading. The first that fits is used.
Keys = Sequence[tuple[str | None, Sequence[Any]]]


def is_labelled(value: Any) -> bool:
    """Whether this is from pandas or xarray."""
    return is_xarray(value) or hasattr(value, "iloc")


def filled(name: str, value: Any) -> Floats:
    """The values as floats, with NaN for those that are hidden or missing."""
    if hasattr(value, "ncattrs"):
        value = value[:]
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, checks.floats(name, value.data, False))
    if hasattr(value, "iloc") and value.isna().to_numpy().any():
        value = value.astype(object).where(value.notna(), np.nan)
    return checks.floats(name, value, finite=False)


def is_count(labels: Sequence[Any]) -> bool:
    """Whether these only number the rows, as a default index does."""
    return all(type(label) is int and label == i for i, label in enumerate(labels))


def _refuse_transposed(name: str, rows: Sequence[Any], width: int, keys: Keys) -> None:
    if is_count(rows):
        return
    found = set(map(as_label, rows))
    for heading, own in keys:
        wanted = set(map(as_label, own))
        # Numbers may be among the years by chance: they must be ids, and the width wrong too.
        words = any(label.strip(string.digits) for label in wanted)
        if wanted <= found and (words or (heading is not None and len(own) != width)):
            raise ValueError(
                f"{name} has a row for each site, and needs a column for each: transpose it"
            )


def positions(
    name: str, labels: Sequence[Any], heading: Any, keys: Keys, rows: Sequence[Any] = ()
) -> Ints | None:
    """The place of each site among `labels`, or None if the values go by position.

    Where `labels` head a table's columns, it is refused if its `rows` name the sites instead.
    """
    labels = list(labels)
    unlabelled = heading is None and is_count(labels)
    if unlabelled:
        _refuse_transposed(name, rows, len(labels), keys)
    # A default index matches a frame's own index, but says nothing about ids.
    tried = [key for key in keys if not unlabelled or key[0] is None]
    for _, own in sorted(tried, key=lambda key: heading is None or key[0] != heading):
        if list(own) == labels:
            return np.arange(len(labels))
        places = match(labels, own)
        # With as many values as sites, two sites must not share one.
        if places.min() >= 0 and not len(set(places)) < len(own) == len(labels):
            return places
    if unlabelled:
        return None
    named = [own for heading, own in keys if heading is not None or not is_count(own)]
    if not named:
        notes.warn(f"{name} has labels and the sites have none, so it is taken by position")
        return None
    _refuse_transposed(name, rows, len(labels), keys)
    known = set(map(as_label, labels))
    absent = min(([each for each in own if as_label(each) not in known] for own in named), key=len)
    cause = f"it lacks {notes.some(absent)}" if absent else "some labels are repeated"
    wanted_labels = {as_label(each) for own in named for each in own}
    if strangers := [each for each in labels if as_label(each) not in wanted_labels]:
        cause += f", and has {notes.some(strangers)}"
    raise ValueError(
        f"the labels of {name} do not match the sites': {cause}. "
        "Correct them, or pass a plain array to go by position"
    )


def along_sites(name: str, value: Any, keys: Keys) -> Floats:
    """A labelled list of values, in the order of the sites."""
    array = filled(name, value)
    if array.ndim == 0 or array.size != len(array):
        return array
    if is_xarray(value):
        axis = axes_of(value)[0]
        labels, heading = axis.values, None if axis.name in ("index", "dim_0") else axis.name
    else:
        labels, heading = value.index, value.index.name
    places = None if labels is None else positions(name, labels.tolist(), heading, keys)
    return array if places is None else array[places]


def on_grid(name: str, value: Any, axes: Sequence[Axis]) -> Floats:
    """A labelled array, with its dimensions and coordinates in the order of a grid's."""
    if not is_xarray(value):
        indexes = value.axes
        if all(index.name is None and is_count(index.tolist()) for index in indexes):
            return filled(name, value)
        value = value.to_xarray() if value.ndim == 1 else _frame_as_array(value)
    array, own = filled(name, value), axes_of(value)
    names = [axis.name for axis in axes]
    spare = [i for i, axis in enumerate(own) if array.shape[i] == 1 and axis.name not in names]
    if len(own) > len(axes):
        array, own = array.squeeze(tuple(spare)), [a for i, a in enumerate(own) if i not in spare]
    if not own or all(axis.values is None and axis.name not in (*names, "x", "y") for axis in own):
        return array
    # An unnamed grid's axes are x and y, unless the coordinates say otherwise.
    roles = [
        axis.role or ("xyz"[i : i + 1] if axis.name is None else "") for i, axis in enumerate(axes)
    ]
    fits = []
    for targets in itertools.permutations(range(len(axes)), len(own)):
        pairs = [(mine, axes[i]) for mine, i in zip(own, targets, strict=True)]
        picks = [_picks(*pair, length) for pair, length in zip(pairs, array.shape, strict=True)]
        if all(pick is not None for pick in picks):
            agreeing = sum(
                mine.name == names[i] or mine.role == roles[i]
                for mine, i in zip(own, targets, strict=True)
            )
            fits.append((agreeing, targets, picks))
    if not fits:
        raise ValueError(
            f"the dimensions and coordinates of {name}, {[axis.name for axis in own]}, do not "
            "match the grid's: select or interpolate it onto the grid, or pass a plain array"
        )
    _, targets, picks = max(fits, key=lambda fit: fit[0])
    array = array[np.ix_(*picks)].transpose(np.argsort(targets))
    shape = [np.size(axis.values) for axis in axes]  # type: ignore[arg-type]
    return np.broadcast_to(
        array.reshape([n if i in targets else 1 for i, n in enumerate(shape)]), shape
    )


def _frame_as_array(frame: Any) -> Any:
    return checks.optional("xarray", "xarray").DataArray(frame)


def _picks(mine: Axis, axis: Axis, length: int) -> Ints | None:
    """Where each coordinate of the grid's axis is along one of the values' own, if all are."""
    wanted: NDArray[Any] = np.asarray(axis.values, float)
    if axis.name and mine.name != axis.name and (mine.role or axis.role) and mine.role != axis.role:
        return None
    if mine.values is None:
        return np.arange(length) if length == len(wanted) else None
    if mine.values.dtype.kind not in "iuf":
        return None
    given = mine.values.astype(float)
    # Coordinates may have been through float32, but must be far closer than neighbours are.
    spacing = np.diff(np.unique(wanted)).min(initial=np.inf)
    tolerance = min(2.0**-22 * max(np.abs(wanted).max(), np.abs(given).max()), spacing / 20)
    if given.shape == wanted.shape and (np.abs(given - wanted) <= tolerance).all():
        return np.arange(length)
    if "lon" in (mine.role, axis.role):
        given, wanted = (given + 2 * tolerance) % 360, (wanted + 2 * tolerance) % 360
    order = np.argsort(given, kind="stable")
    found = order[np.searchsorted(given[order], wanted - tolerance).clip(max=length - 1)]
    return found if (np.abs(given[found] - wanted) <= tolerance).all() else None
