"""Warnings about doubtful data and doubtful estimates."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

_SHOWN = 5


class DataWarning(UserWarning):
    """A doubt about the data, or about how they were read.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=rb.DataWarning):
    ...     records = rb.Records(np.ones((3, 2)))  # any doubt would now be an error
    """


class FitWarning(UserWarning):
    """A doubt about an estimate, or about what is computed from one.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=rb.FitWarning):
    ...     fit = rb.fit_gev([1, 2, 3, 4, 4.1, 4.2])
    """


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the caller's own line, however deep in rbfield the doubt arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "rbfield":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class Remarks:
    """The doubts that gather during a fit. The result keeps them, and each is a warning too."""

    def __init__(self) -> None:
        self._categories: dict[str, type[Warning]] = {}

    def on_data(self, *messages: str) -> None:
        self._categories |= dict.fromkeys(messages, DataWarning)

    def on_fit(self, *messages: str) -> None:
        self._categories |= dict.fromkeys(messages, FitWarning)

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(self._categories)

    def warn(self) -> None:
        for message, category in self._categories.items():
            warn(message, category)

    def refusal(self, cause: str) -> ValueError:
        """Return an error that gives the cause, and then the doubts that may explain it."""
        return ValueError("; ".join([cause, *self.texts]))


def some(items: Sequence[Any] | Any, form: str = "{!r}") -> str:
    """The first few items, and how many more there are."""
    first = [item.item() if hasattr(item, "item") else item for item in items[:_SHOWN]]
    more = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(form.format(item)[:60] for item in first) + more
