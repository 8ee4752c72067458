"""The failures and doubts that pelbench explains to its user instead of showing a traceback."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A file, frame, parameter or config that cannot be used. It is a `ValueError`.

    The commands print its message without a traceback. Raise it in your own plugin for a mistake that is its user's.
    Its message should name the input and the cause.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> try:
    ...     pelbench.estimate(np.zeros((4, 4)), np.zeros((4, 5)), "zero")
    ... except pelbench.InputError as error:
    ...     print(error)
    the frames differ in size: 4x4 and 5x4
    """


class Skipped(InputError):
    """A method does not apply to this input, for example because it needs more frames. It is an `InputError`.

    A run shows the method as skipped on that sequence, and not as failed. Its message is the reason.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> frame = np.zeros((24, 32), np.uint8)
    >>> try:
    ...     pelbench.estimate(frame, frame, "horn-schunck", derivatives="five-point")
    ... except pelbench.Skipped as reason:
    ...     print(reason)
    these settings need 2 frames before the pair and 1 after it; there are 0 and 0
    """


class DataUnavailable(InputError):
    """A dataset could not be fetched. The message says what is missing and how to supply it."""


class NotDownloaded(DataUnavailable):
    """Data must be downloaded, and this is not the time for it."""


class DataWarning(UserWarning):
    """The data can be used, but perhaps not as its owner means it."""


def warn(text: str, kind: type[DataWarning] = DataWarning) -> None:
    """One plain line. A run repeats it in its summary and its report."""
    warnings.warn_explicit(text, kind, "pelbench", 0)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """For work that runs a method many times. The warnings come at its end."""
    heard: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as heard:
            yield
    finally:
        for each in {str(each.message): each for each in heard}.values():
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def some(names: Iterable[object], most: int = 3) -> str:
    """Such as "a, b, c and 7 more"."""
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def cause_of(detail: Any) -> str:
    """One of the errors of a pydantic check, in words. YAML reads a name such as 0001 as a number."""
    cause, value = detail["msg"].removeprefix("Value error, "), detail["input"]
    if detail["type"] in ("string_type", "path_type", "list_type") and isinstance(value, int | float):
        return f"it is read as {value!r}, and not as text; put it in quotes"
    return cause


def unknown_name(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one."""
    valid = sorted(choices)
    nearest = get_close_matches(str(name), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {what} {name!r}.{hint} Valid choices: {', '.join(valid) or 'none'}")


def check_names(what: str, names: Iterable[str], choices: Iterable[str]) -> None:
    """Raise for the first of `names` that is not among `choices`."""
    valid = set(choices)
    if wrong := [name for name in names if name not in valid]:
        raise unknown_name(what, wrong[0], valid)
