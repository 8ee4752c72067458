"""The function `check`, and the lines that it and the command print about the contract."""

from collections.abc import Callable, Iterator
from typing import Any

from pelbench.checking.solutions import solution
from pelbench.checking.verdict import Verdict
from pelbench.core.types import Array
from pelbench.errors import InputError, each_warning_once
from pelbench.plugins.contract import CLAUSES, Breach, check_clause, reach_of
from pelbench.plugins.declaring import follow_edits

REACH = "reach"


def check(
    method: str | Callable[..., Any],
    like: str | Callable[..., Any] | None = None,
    *,
    frames: tuple[Any, Any] | None = None,
    **parameters: Any,
) -> Verdict:
    """Test your method, search or criterion: against the rules that every method must keep, or against another.

    Without `like`, it runs on small synthetic frames, and names the usual mistakes, such as swapped axes or a reversed
    sign. These tests are called the contract, and ``pelbench check`` runs them too.

    With `like`, both run on one pair of frames. If two vectors are more than 0.01 pixel apart, the answer says how many
    blocks or pixels differ, lists the first, and gives the likely causes. A notebook also shows a picture.

    Parameters
    ----------
    method : str or callable
        A name, or a function with or without its decorator. A plain function is taken for a search if it has one
        argument or its first is called `block`, and for a criterion if they are `block` and `candidate` or if `like`
        names a criterion. A search or a criterion is tried in ``block-matching``.
    like : str or callable, optional
        What it should equal, such as "three-step", "sad" or "horn-schunck". A search or a criterion runs with the
        other settings of `like`, such as its search range.
    frames : tuple of two array_like, optional
        The pair for `like`. By default it is a texture of 160x128 pixels that turns and grows. Its lower part
        is fine enough to mislead a fast search, and it has one blank patch.
    **parameters
        With `like`, each goes to whichever of the two takes it, or to both.

    Returns
    -------
    Verdict
        It prints as the findings, and is true if all is well, so that ``assert pelbench.check(...)`` works.

    Examples
    --------
    >>> import pelbench
    >>> def backwards(first, second):
    ...     return -pelbench.estimate(first, second, "three-step").flow
    >>> print(pelbench.check(backwards, like="three-step").text.splitlines()[-1])
    - The sign is reversed, or the frames are exchanged: first[y, x] must match second[y + v, x + u].
    >>> pelbench.check("lucas-kanade-pyramid").passed
    True
    """
    from pelbench.checking.comparing import compare

    follow_edits()
    if like is not None:
        return compare(method, like, frames, parameters)
    if frames is not None:
        raise InputError("check: frames are for a comparison, so give like= too; the contract has its own")
    tried = solution(method).given(parameters)

    def trial(clause: str) -> str:
        try:
            return try_clause(tried.method, tried.parameters, clause)
        except Breach:
            raise
        except Exception as error:
            if clause == "motion":  # it does not run at all, and the traceback says why
                raise
            raise Breach(f"{type(error).__name__}: {error}") from error

    with each_warning_once():
        found = list(outcomes(tried.name, trial))
    return Verdict(all(holds for holds, _ in found), "\n".join(line for _, line in found))


def try_clause(method: str, parameters: dict[str, Any], clause: str) -> str:
    """Raise if the method breaks it. Gives the reason for an exemption, or the reach, or else ""."""
    from pelbench.core.estimation import estimate, load_method

    def run(first: Array, second: Array, threads: int = 1) -> Array:
        return estimate(first, second, method, threads=threads, **parameters).flow

    plugin, _ = load_method(method, parameters)
    return reach_of(run, plugin.options["reach"]) if clause == REACH else check_clause(plugin, clause, run)


def outcomes(name: str, trial: Callable[[str], str]) -> Iterator[tuple[bool, str]]:
    """Whether each clause holds, with a line that says so; and last, whether all do.

    `trial(clause)` raises a Breach, or gives the reason for an exemption. `trial(REACH)` gives the reach.
    """
    passed = True
    for clause in [*CLAUSES, REACH]:
        try:
            said = trial(clause)
        except Breach as breach:
            passed = False
            yield False, f"FAILED  {clause}: {breach}"
            continue
        if clause == REACH:
            yield True, f"reach   {said}"
        else:
            yield True, f"exempt  {clause}: {said}" if said else f"ok      {clause}"
    if passed:
        yield True, f"{name} keeps the contract."
    else:
        yield False, 'A clause that it cannot meet by its nature is declared with @method(exempt={"clause": "reason"}).'
