"""Results as plain state: dicts, lists, numbers and arrays, which name no class of the package.

A class that a result holds has a tag, which stays the same wherever the class moves. Pickles and
stored fits both hold this state.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from rbfield._base.version import FORMAT, check_format

T = TypeVar("T", bound=type)
TAG = "@"
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def tagged(tag: str) -> Callable[[T], T]:
    """Return a decorator that lets a class be stored under this tag."""

    def register(kind: T) -> T:
        _CLASSES[tag], _TAGS[kind] = kind, tag
        return kind

    return register


def fields_of(value: Any) -> dict[str, Any]:
    """Return an object's attributes, without those that it computes when asked."""
    if isinstance(value, tuple):
        return value._asdict()  # type: ignore[attr-defined]
    kind = type(value)
    cached = functools.cached_property
    return {k: v for k, v in vars(value).items() if not isinstance(getattr(kind, k, None), cached)}


def _is_flat(items: Any) -> bool:
    return len(items) > 20 and isinstance(items[0], str | int | float)


def as_plain(value: Any, other: Callable[[Any], Any] = lambda value: value) -> Any:
    """Return the value with a dict for each object of a tagged class. `other` treats the rest."""
    if type(value) in _TAGS:
        return {TAG: _TAGS[type(value)], **as_plain(fields_of(value), other)}
    if type(value) is dict:
        return {name: as_plain(each, other) for name, each in value.items()}
    if type(value) in (list, tuple) and not _is_flat(value):
        return type(value)(as_plain(each, other) for each in value)
    return other(value)


def from_plain(state: Any) -> Any:
    """Return the value that `as_plain` was given."""
    if type(state) in (list, tuple) and not _is_flat(state):
        return type(state)(map(from_plain, state))
    if type(state) is not dict:
        return state
    fields = {name: from_plain(each) for name, each in state.items() if name != TAG}
    if TAG not in state:
        return fields
    kind = _CLASSES[state[TAG]]
    if issubclass(kind, tuple):
        return kind(**fields)
    value: Any = object.__new__(kind)
    vars(value).update(fields)
    return value


class Stored:
    """A result that pickles as plain, versioned state."""

    # From the name of a result's class and its attributes in format 1, today's. `_moved` sets it.
    _migrated: ClassVar[Callable[[str, dict[str, Any]], dict[str, Any]]]

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "state": as_plain(fields_of(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:  # format 1 held the attributes themselves
            state = {"format": 1, "state": Stored._migrated(type(self).__name__, state)}
        check_format(state["format"], "result")
        vars(self).update(from_plain(state["state"]))
