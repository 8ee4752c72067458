"""The failures and doubts that pelbench explains to its user instead of showing a traceback."""

import logging
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, frame, parameter or config that cannot be used. The message names it and the cause."""


class Skipped(InputError):
    """A method does not apply to this input, for example because it needs more frames."""


class DataUnavailable(InputError):
    """A dataset could not be fetched. The message says what is missing and how to supply it."""


class NotDownloaded(DataUnavailable):
    """Data must be downloaded, and this is not the time for it."""


class DataWarning(UserWarning):
    """The data can be used, but perhaps not as its owner means it."""


def warn(text: str, kind: type[DataWarning] = DataWarning) -> None:
    """One plain line. A run repeats it in its summary and its report."""
    warnings.warn_explicit(text, kind, "pelbench", 0)


def guess(text: str) -> None:
    """A choice that is nearly always right, with the setting that overrides it. `pelbench describe` shows these."""
    logging.getLogger("pelbench.guesses").info(text)


def some(names: Iterable[object], most: int = 3) -> str:
    """Such as "a, b, c and 7 more"."""
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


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
