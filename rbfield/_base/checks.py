"""Checks of arguments and of what users' methods return."""

import importlib.util
import math
import numbers
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]


def real(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def positive(name: str, value: Any, zero: bool = False) -> float:
    """Return `value` as a finite float above zero, or at zero if `zero`."""
    number = real(name, value)
    if number < 0 or (number == 0 and not zero):
        raise ValueError(f"{name} must be {'zero or ' if zero else ''}positive, got {value}")
    return number


def scale(value: Any) -> float:
    """Return a field's scale as a float whose square is far from overflow and underflow."""
    if not 1e-100 < positive("scale", value) < 1e100:
        raise ValueError(f"scale must be between 1e-100 and 1e100, got {value}")
    return float(value)


def up_to(name: str, value: Any, top: float, closed: bool = False) -> float:
    """Return `value` as a float in (0, top), or in (0, top] if `closed`."""
    number = real(name, value)
    if not (0 < number < top or (closed and number == top)):
        raise ValueError(f"{name} must be in (0, {top:g}{']' if closed else ')'}, got {value}")
    return number


def integer(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an int of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return int(value)


def floats(name: str, value: Any, finite: bool = True) -> Floats:
    """Return `value` as a float64 array, which may share its memory."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Real) for x in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        kind = type(value).__name__ if array.ndim == 0 else f"dtype {array.dtype}"
        raise TypeError(f"{name} must be real numbers, not {kind}")
    array = array.astype(np.float64, copy=False)
    if finite and not np.isfinite(array).all():
        at = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        found = "NaN" if np.isnan(array[at]) else "an infinite value"
        raise ValueError(f"{name} must be finite, found {found}" + (f" at {at}" if at else ""))
    return array


def returned(owner: object, method: str, value: Any, shape: tuple[int, ...]) -> Floats:
    """Check that a user's method gave finite numbers of the right shape."""
    name = f"{type(owner).__name__}.{method}" if owner is not None else method
    array = floats(f"the result of {name}", value)
    if array.shape != shape:
        raise ValueError(f"{name} returned shape {array.shape}, expected {shape}")
    return array


def instance(name: str, value: Any, kind: type) -> None:
    """Check that `value` is an instance of `kind`."""
    if not isinstance(value, kind):
        found = f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
        raise TypeError(f"{name} must be a {kind.__name__} instance, not {found}")


def distribution(name: str, value: Any, methods: tuple[str, ...]) -> None:
    """Check that `value` acts as one frozen SciPy distribution."""
    unfrozen = getattr(value, "numargs", 0) > 0 or isinstance(value, type)
    if unfrozen or not all(callable(getattr(value, method, None)) for method in methods):
        raise TypeError(f"{name} must be a frozen SciPy distribution, as scipy.stats.gamma(2) is")
    centre = value.cdf(1.0)
    if np.ndim(centre) or np.isnan(centre):
        raise ValueError(f"{name} must be one distribution, with valid parameters")


def installed(package: str) -> bool:
    """Whether an optional dependency can be imported."""
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}: run `pip install {package}`, "
            f"or install rbfield with its extra, rbfield[{extra}]"
        ) from error


def points(name: str, value: Any) -> Floats:
    """Return sites of shape (d,) or (d, m) as a finite array of shape (d, m)."""
    array = floats(name, value)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"{name} must have shape (d,) or (d, m) and not be empty: {array.shape}")
    return array.reshape(len(array), -1)
