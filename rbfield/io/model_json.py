"""A model as the names of its classes and their arguments, and back."""

import inspect
from typing import Any

from rbfield._base import checks
from rbfield.models import PROCESSES, Model
from rbfield.variograms import BUILT_IN, SumVariogram, Variogram, as_variogram
from rbfield.variograms.adapters import GSToolsVariogram

_OF_GSTOOLS = ("dim", "anis", "angles", "rescale", "latlon", "temporal", "geo_scale")


def _name_in(built_in: dict[str, Any], thing: Any) -> str:
    return next(
        (name for name, kind in built_in.items() if type(thing) is kind), type(thing).__name__
    )


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float | tuple | list | None) or hasattr(value, "tolist")


def _arguments(thing: Any) -> dict[str, Any]:
    """Return the arguments that build it again, or refuse if numbers and names cannot."""
    taken = inspect.signature(type(thing)).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in taken.values())
    own = {
        k: v
        for k, v in thing._arguments().items()
        if k in taken or (takes_any and k in thing._declared)
    }
    try:
        is_same = type(thing)(**own) == thing
    except TypeError:
        is_same = False
    if not (
        is_same and all(_is_plain(value) for name, value in own.items() if name != "variogram")
    ):
        raise TypeError(
            f"{type(thing).__name__} cannot be written as JSON: only the built-in classes can, and "
            "those that their declared parameters and other plain arguments build again. Pickle it"
        )
    return own


def _term_json(term: Variogram) -> dict[str, Any]:
    if isinstance(term, GSToolsVariogram):
        settings = {name: getattr(term.model, name) for name in _OF_GSTOOLS}
        return {"type": type(term.model).__name__, **settings, **term.params}
    return {"type": _name_in(BUILT_IN, term), **_arguments(term)}


def model_json(model: Model) -> dict[str, Any]:
    """Return the model as plain values."""
    own = {"process": _name_in(PROCESSES, model), **_arguments(model)}
    if isinstance(variogram := own.get("variogram"), Variogram):
        own["variogram"] = [_term_json(term) for term in variogram.terms]
    return own


def _class_named(name: str, built_in: dict[str, Any], types: list[type]) -> Any:
    known = {kind.__name__: kind for kind in types} | built_in
    if name not in known:
        raise ValueError(
            f"{name!r} is missing or unknown: if it is a class of your own, pass it, as in "
            f"read_fit(path, types=[{str(name)[:40]}])"
        )
    return known[name]


def model_from(content: dict[str, Any], types: list[type]) -> Model:
    """Return the model that `model_json` was given."""
    options = dict(content)
    process = _class_named(options.pop("process"), PROCESSES, types)
    for name in ("lonlat", "chord"):
        checks.instance(name, options.get(name, False), bool)
    if "variogram" in options:
        terms = [dict(term) for term in options["variogram"]]
        built = [
            as_variogram(_class_named(term.pop("type"), BUILT_IN, types)(**term)) for term in terms
        ]
        options["variogram"] = built[0] if len(built) == 1 else SumVariogram(*built)
    model: Model = process(**options)
    return model
