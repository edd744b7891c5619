"""Classes that declare their parameters, and get their constructor, repr and equality from that."""

import functools
import inspect
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from rbfield._base import checks

REQUIRED: Any = inspect.Parameter.empty


class Setting:
    """An argument of the constructor that no fit estimates.

    An `optional` one is given by keyword alone, and is not stored or shown at its default.
    """

    def __init__(self, default: Any = REQUIRED, *, optional: bool = False) -> None:
        self.default, self.optional = default, optional

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        # An instance's own value is in its __dict__, and is found before this is asked.
        if instance is None:
            return self
        if self.default is REQUIRED:
            raise AttributeError(f"{type(instance).__name__} has no value for {self.name}")
        return self.default

    def checked(self, value: Any) -> Any:
        """Return the value as it is stored."""
        return value

    def is_default(self, value: Any) -> bool:
        return value is self.default or (np.isscalar(value) and bool(value == self.default))


class Parameter(Setting):
    """A number that describes a variogram or a model, declared in the body of its class.

    The constructor, the repr, equality, `params`, `with_params`, the bounds of a fit and the stored
    fit all follow from it.

    Parameters
    ----------
    default : float, optional
        Without one, the constructor needs a value.
    low, high : float, optional
        Its bounds, which it may not reach.
    free : bool, default True
        Whether a fit estimates it. If not, it is held unless the fit's `free` names it.
    closed : {"low", "high", "both"}, optional
        The bounds that it may reach.
    length : bool, optional
        Whether it is a distance, so that a fit also starts from the sites' own distances. By
        default one named "range" is.
    search : (float, float), optional
        Narrower bounds for a fit, where the model hardly changes beyond them.
    start : float, optional
        A usual value, from which a fit starts too.
    optional : bool, default False
        Whether it is left out, of the repr and of a fit, unless it is given by keyword.

    Examples
    --------
    >>> class Wave(rb.Variogram):
    ...     range = rb.Parameter(10.0, low=0)
    ...     def profile(self, h):
    ...         return 1 - np.sinc(h / self.range)
    >>> Wave(nugget=0.1).with_params(range=5)
    Wave(range=5.0, nugget=0.1)
    """

    def __init__(
        self,
        default: float = REQUIRED,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        free: bool = True,
        closed: str | None = None,
        length: bool | None = None,
        search: tuple[float, float] | None = None,
        start: float | None = None,
        optional: bool = False,
    ) -> None:
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if not low < high:
            raise ValueError(f"low must be below high, got {low} and {high}")
        if closed not in (None, "low", "high", "both"):
            raise ValueError(f'closed must be "low", "high" or "both", got {closed!r}')
        self.low, self.high, self.free, self.length = low, high, free, length
        self.reaches_low, self.reaches_high = closed in ("low", "both"), closed in ("high", "both")
        self.search, self.start, self.name = search, start, "the default"
        super().__init__(
            default if default is REQUIRED else self.checked(default), optional=optional
        )

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.length = name == "range" if self.length is None else self.length

    def checked(self, value: Any) -> Any:
        number = checks.real(self.name, value)
        above = number > self.low or (self.reaches_low and number == self.low)
        below = number < self.high or (self.reaches_high and number == self.high)
        if not (above and below):
            raise ValueError(f"{self.name} must be {self.bounds_in_words()}, got {value}")
        return number

    def bounds_in_words(self) -> str:
        if (self.low, self.high) == (0, math.inf):
            return "zero or positive" if self.reaches_low else "positive"
        opening, closing = "[" if self.reaches_low else "(", "]" if self.reaches_high else ")"
        return f"in {opening}{self.low:g}, {self.high:g}{closing}"

    @property
    def _is_logged(self) -> bool:
        return self.low > -math.inf and not self.reaches_low

    def coded(self, value: float) -> float:
        """Return the value on the scale of a search, where a unit is a large change."""
        return math.log(value - self.low) if self._is_logged else value / self._unit

    def decoded(self, x: float) -> float:
        """Return the value at a point of that scale."""
        return self.low + math.exp(x) if self._is_logged else x * self._unit

    @property
    def _unit(self) -> float:
        width = self.high - self.low
        size = 1.0 if self.default is REQUIRED else abs(self.default) or 1.0
        return size if width == math.inf else width


class Covariance(Parameter):
    """A positive definite matrix of squared lengths, or one variance for every direction."""

    def __init__(self) -> None:
        super().__init__(low=0)

    def checked(self, value: Any) -> Any:
        matrix = checks.floats(self.name, value)
        if matrix.ndim == 0:
            return super().checked(matrix)
        is_symmetric = matrix.shape == (len(matrix),) * 2 and np.allclose(
            matrix, matrix.T, 1e-12, 0
        )
        if not (is_symmetric and np.linalg.eigvalsh(matrix)[0] > 0):
            raise ValueError(f"{self.name} must be a symmetric, positive definite matrix")
        return matrix.copy()


class _Signature:
    """What `inspect.signature` gives for a class that has no constructor of its own."""

    def __get__(self, instance: Any, owner: Any) -> inspect.Signature | None:
        is_derived = instance is None and owner.__init__ is Parametric.__init__
        return owner._signature if is_derived else None


class Parametric:
    """A value that is described by the `Parameter`s and `Setting`s in its class."""

    _declared: ClassVar[dict[str, Setting]] = {}
    _signature: ClassVar[inspect.Signature] = inspect.Signature()
    _derived: ClassVar[tuple[str, ...]] = ()  # public attributes that `_settle` sets
    __signature__ = _Signature()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        declared: dict[str, Setting] = {}
        for owner in reversed(cls.__mro__):
            for name, member in vars(owner).items():
                # A plain value takes a parameter's place. Only a positional one keeps its position.
                if name in declared and (
                    declared[name].optional or not isinstance(member, Setting)
                ):
                    del declared[name]
                if isinstance(member, Setting):
                    declared[name] = member
        cls._declared = dict(sorted(declared.items(), key=lambda item: item[1].optional))
        by_position, by_keyword = (
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            inspect.Parameter.KEYWORD_ONLY,
        )
        arguments = [
            inspect.Parameter(
                name, by_keyword if own.optional else by_position, default=own.default
            )
            for name, own in cls._declared.items()
        ]
        cls._signature = inspect.Signature(arguments, __validate_parameters__=False)

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        made = super().__new__(cls)
        kind: type = cls
        if _takes_parameters(kind):  # `with_params` will have to run the constructor again
            vars(made)["_built_with"] = arguments, keywords
        return made

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        try:
            given = self._signature.bind_partial(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{type(self).__name__}{self._signature}: {error}") from None
        self._check_given(given)
        for name, declared in self._declared.items():
            value = given.get(name, vars(self).get(name, declared.default))
            if value is REQUIRED:
                if type(self).__init__ is Parametric.__init__:
                    raise TypeError(f"{type(self).__name__} needs a value for {name}")
            elif declared.optional and name not in given:
                continue
            elif not (declared.optional and declared.is_default(value)):
                vars(self)[name] = declared.checked(value)
        self._settle()

    def _check_given(self, given: Mapping[str, Any]) -> None:
        """Refuse arguments of the constructor that do not go together."""

    def _settle(self) -> None:
        """Check the values against each other, and derive what follows from them."""

    def declared(self) -> dict[str, Parameter]:
        """Return the declaration of each parameter that `with_params` takes."""
        return {name: own for name, own in self._declared.items() if isinstance(own, Parameter)}

    def _is_given(self, name: str) -> bool:
        return name in vars(self) or not self._declared[name].optional

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name. A nugget or an anisotropy is there only if it was given."""
        own = Parametric.declared(self)
        return {name: getattr(self, name) for name in own if self._is_given(name)}

    def with_params(self, **values: Any) -> Self:
        """Return a copy with other values for some parameters. All its other state is kept."""
        declared = self.declared()
        for name in values:
            if name not in declared:
                raise ValueError(
                    f"this {type(self).__name__} has no parameter {name!r}: it has {list(declared)}"
                )
        return self._changed({name: declared[name].checked(values[name]) for name in values})

    def _changed(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with these attributes, and with all that follows from them made anew."""
        twin = object.__new__(type(self))
        cached = _cached_names(self)
        vars(twin).update({k: v for k, v in vars(self).items() if k not in cached})
        if "_built_with" in vars(self):
            twin._construct_again(values)
        vars(twin).update(values)
        twin._settle()
        return twin

    def _construct_again(self, values: Mapping[str, Any]) -> None:
        """Run a subclass's own constructor, which may derive more from the values that it takes."""
        arguments, keywords = vars(self)["_built_with"]
        signature = inspect.signature(self.__init__)  # type: ignore[misc]
        taken = {name: value for name, value in values.items() if name in signature.parameters}
        try:
            call = signature.bind(*arguments, **keywords)
        except TypeError:  # it was unpickled from a release that kept no arguments
            return
        if taken:
            call.arguments.update(taken)
            kept = {name: vars(self)[name] for name in self._declared if name in vars(self)}
            for name in kept:
                del vars(self)[name]
            self.__init__(*call.args, **call.kwargs)  # type: ignore[misc]
            vars(self).update(kept, _built_with=(call.args, call.kwargs))

    def _arguments(self) -> dict[str, Any]:
        """Return what describes this value: its declared arguments, and any public attributes."""
        declared = {name: getattr(self, name) for name in self._declared if self._is_given(name)}
        hidden = _cached_names(self)
        hidden |= set(self._declared) | set(self._derived)
        return declared | {k: v for k, v in vars(self).items() if k[0] != "_" and k not in hidden}

    def _identity(self) -> Any:
        own, declared = self._arguments(), self._declared
        plain = {k for k, v in own.items() if k in declared and declared[k].is_default(v)}
        return type(self), value_of({k: v for k, v in own.items() if k not in plain})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parametric):
            return NotImplemented
        return self is other or bool(self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(type(self))  # an attribute may change while the value is a key

    def __repr__(self) -> str:
        shown = (f"{name}={_pasteable(value)!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(shown)})"


def _pasteable(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) and value.size <= 100 else value


@functools.cache
def _takes_parameters(kind: type[Parametric]) -> bool:
    """Return whether a class has a constructor of its own, which names a declared argument."""
    return not set(inspect.signature(kind.__init__).parameters).isdisjoint(kind._declared)


def _cached_names(value: object) -> frozenset[str]:
    """Return the names of the attributes that follow from the others."""
    kind: type = type(value)
    return _cached_properties(kind)


@functools.cache
def _cached_properties(kind: type) -> frozenset[str]:
    members = (item for owner in kind.__mro__ for item in vars(owner).items())
    return frozenset(k for k, v in members if isinstance(v, functools.cached_property))


def value_of(thing: Any) -> Any:
    """Return a hashable stand-in, which is equal for things with equal parameters."""
    if isinstance(thing, np.ndarray):
        return thing.shape, (thing + 0).tobytes() if thing.dtype.kind in "iuf" else repr(thing)
    if isinstance(thing, tuple | list):
        return tuple(map(value_of, thing))
    if isinstance(thing, dict):
        return tuple((name, value_of(thing[name])) for name in sorted(thing, key=str))
    if isinstance(thing, Parametric):
        return thing._identity()
    if hasattr(thing, "_parameters") and hasattr(thing, "covariance"):  # a GaussianField
        return type(thing), value_of(thing.__getstate__())
    if hasattr(thing, "isometrize"):  # a GSTools model
        names = (*thing.arg, "dim", "rescale", "latlon", "temporal", "geo_scale")
        return type(thing), value_of([getattr(thing, name) for name in names])
    if isinstance(thing, functools.partial):
        return value_of([thing.func, thing.args, thing.keywords])
    if isinstance(thing, Callable) and inspect.isfunction(type(thing).__call__):  # type: ignore[arg-type]
        return type(thing), value_of(getattr(thing, "__dict__", repr(thing)))
    return thing if isinstance(thing, Hashable) else repr(thing)
