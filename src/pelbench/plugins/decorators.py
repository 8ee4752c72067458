"""The decorators that declare plugins. Their signatures are the one list of each kind's options and defaults."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import partial, wraps
from typing import Any, Literal, TypeVar, cast

from pelbench.errors import InputError, check_names
from pelbench.plugins.declaring import declare
from pelbench.plugins.plugin import OPTIONS

Stub = TypeVar("Stub", bound=Callable[..., Any])
_CHOICES = {"better": ["lower", "higher"], "split": ["development", "test"]}


def _decorator(stub: Stub) -> Stub:
    """Make a decorator from a signature and its docstring, and enter its options in OPTIONS."""
    kind = stub.__name__
    parameters = inspect.signature(stub).parameters
    OPTIONS[kind] = {name: each.default for name, each in parameters.items() if name not in ("function", "name")}

    @wraps(stub)
    def decorate(function: Any = None, /, *, name: str | None = None, **options: Any) -> Any:
        check_names(f"option of @{kind}", options, ["name", *OPTIONS[kind]])
        for option in options.keys() & _CHOICES.keys():
            check_names(f"value of `{option}`", [options[option]], _CHOICES[option])
        if function is None:
            return partial(decorate, name=name, **options)
        if not callable(function):
            raise InputError(f"@{kind} takes its options as keywords, as in @{kind}(name={function!r})")
        declare(kind, function, name, options)
        return function

    return cast(Stub, decorate)


@_decorator
def method(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    label: str = "",
    latex_label: str = "",
    family: str = "other",
    paper: str = "",
    colour: bool = False,
    neighbours: bool = False,
    previous: bool = False,
    takes_bytes: bool = False,
    looks_up: bool = False,
    requires: str = "",
    check: Callable[[dict[str, Any]], None] | None = None,
    tolerance: float = 0.5,
    exempt: Mapping[str, str] = {},
    reach: int | None = None,
    caveat: str = "",
    tuned_on: Collection[str] | Callable[[dict[str, Any]], Collection[str]] = (),
    tune: Mapping[str, Any] = {},
    depends: Collection[Any] = (),
) -> Any:
    """Declare a function as a method of motion estimation, which the commands and `estimate` then know by name.

    Write ``@method``, or ``@method(option=value)``, above a function at the top level of a file in ``methods/``.

    The function is called as ``function(first, second, **parameters)``. The frames are its own copies: float32
    brightness from 0 to 255, of the shape (H, W). It never sees the ground truth. It returns a flow of the shape
    (H, W, 2), such that ``first[y, x]`` matches ``second[y + v, x + u]``, with NaN where it has no answer. It may
    return a `Result` instead. Its keyword arguments are its parameters, and are checked against their annotations.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    name : str, optional
        The method's name. By default it is the function's, with hyphens for underscores. In a file, write it as a
        literal string, because pelbench finds methods by reading their source.
    label : str
        Its name in printed tables and figures.
    latex_label : str
        The same as LaTeX code, which is not escaped.
    family : str
        The heading under which tables list it, such as "block", "optical-flow", "pel-recursive", "frequency",
        "global" or "region".
    paper : str
        The BibTeX key of its paper.
    colour : bool
        The frames are RGB, of the shape (H, W, 3). A parameter called `colour` does the same when it is true.
    neighbours : bool
        The function also gets `before` and `after`, the lists of frames on each side of the pair. It raises
        `Skipped` if there are too few.
    previous : bool
        The function also gets `previous`, the preceding pair's `Result`, or None for the first pair.
    takes_bytes : bool
        Grey uint8 frames arrive as uint8, which spares a very fast method their conversion.
    looks_up : bool
        The function reads flows that were computed elsewhere. It is then not timed, and never run backwards.
    requires : str
        A module that it needs, such as "cv2". Without that module, a run leaves the method out and says so.
    check : callable, optional
        Gets all the parameters as a dict before any job starts, and raises `InputError` for a bad combination.
    tolerance : float
        The mean error, in pixels, that ``pelbench check`` allows for a move of (1, -1).
    exempt : dict of str to str
        The clauses of ``pelbench check`` that it cannot meet by its nature, each with the reason.
    reach : int, optional
        The longest move, in pixels, that it should follow. ``pelbench check`` tries it. For the family "block",
        tables show it in place of `search_range`.
    caveat : str
        A few words that tables and figures show beside its name.
    tuned_on : list of str, or callable
        The datasets, or "dataset/sequence", on which its defaults were chosen. Tables mark its scores there with a
        star. A function gets the parameters as a dict, and returns such a list.
    tune : dict
        The parameters that ``pelbench tune`` varies, each with a range as a tuple or with choices as a list.
    depends : list of str
        What it uses that pelbench cannot see: files, folders, programs or "$VARIABLE". A change in one reruns it.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> @pelbench.method(label="Steady drift")
    ... def steady_drift(first, second, *, speed: float = 1.0):
    ...     flow = np.zeros((*first.shape, 2))
    ...     flow[..., 0] = speed
    ...     return flow
    >>> frame = np.zeros((24, 32), np.uint8)
    >>> pelbench.estimate(frame, frame, "steady-drift", speed=2)
    <Result 32x24, motion 2 px on average and at most 2>
    """


@_decorator
def search(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    paper: str = "",
    bounded: bool = False,
    causal: bool = False,
    checkerboard: bool = False,
    depends: Collection[Any] = (),
) -> Any:
    """Declare a function as a search: the rule by which block matching chooses the vectors to try.

    The function is called as ``function(block, **parameters)`` for each block, after the starting vector has been
    tried. It tries others with `probe`, `probe_around` and `descend` from `pelbench.methods.block.state`, and returns
    nothing. ``block.u`` and ``block.v`` are the best vector so far, ``block.cost`` is its cost, and ``block.range``
    is the search range. numba compiles the function if it can; otherwise it runs as plain Python, which is slow.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    name : str, optional
        The value of `search` that selects it. By default the function's name, with hyphens for underscores.
    paper : str
        The BibTeX key of its paper.
    bounded : bool
        It skips vectors by a lower bound on their cost, and so needs a criterion that declares `power`. This option
        serves the built-in searches, and may change.
    causal : bool
        It reads the vectors of earlier blocks, so the blocks are matched in order. It too may change.
    checkerboard : bool
        The blocks on the white squares of a checkerboard are matched before the others. It too may change.
    depends : list of str
        As for `method`.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.methods.block.state import probe
    >>> @pelbench.search
    ... def along_the_row(block):
    ...     for u in range(-block.range, block.range + 1):
    ...         probe(block, u, 0)
    >>> first = np.random.default_rng(0).random((48, 64))
    >>> second = np.roll(first, 3, axis=1)
    >>> pelbench.estimate(first, second, "block-matching", search="along-the-row").flow[24, 32].tolist()
    [3.0, 0.0]
    """


@_decorator
def criterion(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    paper: str = "",
    power: int = 0,
    state: bool = False,
    causal: bool = False,
    weight: float = 0.0,
    frames: int = 2,
    depends: Collection[Any] = (),
) -> Any:
    """Declare a function as a criterion: the cost by which block matching compares a block with a candidate.

    The function is called as ``function(block, candidate, **parameters)``. Both are float32 from 0 to 255, of the
    shape (channels, height, width). It returns one number, and lower is better. numba compiles the function if it
    can; otherwise it runs as plain Python, which is slow.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    name : str, optional
        The value of `criterion` that selects it. By default the function's name, with hyphens for underscores.
    paper : str
        The BibTeX key of its paper.
    power : {0, 1, 2}
        1 promises that the cost is never below the sum of absolute differences of brightness, and 2 never below the
        sum of their squares (in colour, four times these). The exact shortcuts of full search need such a promise.
    state : bool
        It takes the block's record, the candidate's address, u and v, in place of two arrays. This option serves the
        built-in criteria, and may change.
    causal : bool
        It reads the vectors of earlier blocks, so the blocks are matched in order. It too may change.
    weight : float
        The default of the block methods' parameter `weight` with this criterion. It too may change.
    frames : {2, 3}
        How many frames it compares. It too may change.
    depends : list of str
        As for `method`.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> @pelbench.criterion
    ... def largest_difference(block, candidate):
    ...     worst = 0.0
    ...     for a, b in zip(block.flat, candidate.flat):
    ...         worst = max(worst, abs(a - b))
    ...     return worst
    >>> first = np.random.default_rng(0).random((48, 64))
    >>> second = np.roll(first, 3, axis=1)
    >>> pelbench.estimate(first, second, "block-matching", criterion="largest-difference").flow[24, 32].tolist()
    [3.0, 0.0]
    """


@_decorator
def dataset(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    label: str = "",
    groups: Mapping[str, str] = {},
    paper: str = "",
    opt_in: bool = False,
    built_in: bool = False,
    supplements: bool = False,
    track: str = "",
    split: Literal["development", "test"] = "development",
    ranked_by: str = "ee",
    leads: bool = False,
    pictured: str = "",
    protocol: Mapping[str, Any] = {},
    troubles: Mapping[str, Any] = {},
    depends: Collection[Any] = (),
) -> Any:
    """Declare a function as a dataset. Its file belongs in ``datasets/``.

    The function yields or returns one `Sequence` for each clip or scene. Its keyword arguments are its parameters.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    name : str, optional
        The dataset's name. By default the function's, with hyphens for underscores.
    label : str
        Its name in printed tables and figures.
    groups : dict of str to str
        The name in print of each group of its sequences, by the value of `Sequence.group`.
    paper : str
        The BibTeX key of its paper.
    opt_in : bool
        It runs only if the config or a command names it.
    built_in : bool
        It needs no download.
    supplements : bool
        Although it is built in, it is ranked beside real data, and not only in place of it.
    track : str
        The kind of motion under which it is ranked, such as "small motion" or "fluids".
    split : {"development", "test"}
        Methods may be tuned on development data, and never on test data.
    ranked_by : str
        The metric by which its track is ranked.
    leads : bool
        The leaderboard uses it.
    pictured : str
        The sequence that the standard figures show.
    protocol : dict
        For each group, the columns and the published rows of its own benchmark's table, as in ``datasets/kitti.py``.
    troubles : dict
        For each parameter that damages the frames: the title of its axis in robustness curves, the value that does no
        damage, and the values to try.
    depends : list of str
        As for `method`.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> @pelbench.dataset(track="small motion")
    ... def sliding_noise(*, shift: int = 1):
    ...     first = np.random.default_rng(0).random((48, 64))
    ...     truth = np.full((48, 64, 2), (shift, 0), np.float32)
    ...     pair = pelbench.Pair(first, np.roll(first, shift, axis=1), truth)
    ...     yield pelbench.Sequence("right", lambda: [pair])
    >>> pelbench.load_dataset("sliding-noise", shift=2)
    {'right': <Sequence 'right' of 1 pair>}
    """


@_decorator
def metric(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    label: str = "",
    paper: str = "",
    unit: str = "",
    better: Literal["lower", "higher"] = "lower",
    pooled: bool = False,
    note: str = "",
    role: str = "",
    beside: Collection[str] = (),
    detailed: bool = True,
    version: int | None = None,
    depends: Collection[Any] = (),
) -> Any:
    """Declare a function as a metric, which scores a method's answer. Its file belongs in ``metrics/``.

    The function is called as ``function(pair, result)``, with a `Pair` and a `Result`. It returns a number, or a dict
    ``{(region, statistic): number}``, or None where it does not apply, as to a pair without ground truth.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    name : str, optional
        The metric's name. By default the function's, with hyphens for underscores.
    label : str
        Its name in printed tables and figures.
    paper : str
        The BibTeX key of the paper that defines it.
    unit : str
        Such as "px" or "dB".
    better : {"lower", "higher"}
        Which way is good.
    pooled : bool
        A mean over pairs weighs each by its statistic "pixels", and not equally.
    note : str
        A caveat to print under its tables.
    role : str
        "error", "prediction" or "coverage" makes it the main metric of that kind. With "confidence", a run that names
        it asks every method for a confidence. With "agreement", it ranks the user's own data that has no ground truth,
        and runs on other data only when it is named.
    beside : list of str
        Other metrics that its summary tables also show.
    detailed : bool
        It gets a table by sequence, as well as the summary.
    version : int, optional
        A pack's scores stand beside yours only if both have the same version, so raise it when the scores change.
        Without one, any change to the metric's code counts as a new version.
    depends : list of str
        As for `method`.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> @pelbench.metric(label="Worst error", unit="px")
    ... def worst_error(pair, result):
    ...     if pair.truth is None:
    ...         return None
    ...     return float(np.nanmax(np.linalg.norm(result.flow - pair.truth, axis=2)))
    >>> frame, truth = np.zeros((4, 4)), np.full((4, 4, 2), (3.0, 4.0))
    >>> worst_error(pelbench.Pair(frame, frame, truth), pelbench.Result(np.zeros((4, 4, 2))))
    5.0
    """


@_decorator
def study(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    title: str = "",
    paper: str = "",
    runs: Collection[Any] = (),
    opt_in: bool = False,
    depends: Collection[Any] = (),
) -> Any:
    """Declare a function as a study: an experiment with its own tables and figures. Its file belongs in ``studies/``.

    pelbench first does the `runs`. It then calls ``function(results)`` with their `Results`. The function yields
    `Table`, `Figure` and `Claim` objects from `pelbench.report`.

    Parameters
    ----------
    function : callable
        The function, which Python passes when it applies the decorator.
    name : str, optional
        The name to give to ``pelbench run``. By default the function's, with hyphens for underscores.
    title : str
        Its heading in the report.
    paper : str
        The BibTeX key of the paper that it repeats.
    runs : list of dict
        What to run. Each has "methods" and "datasets", as lists of names or as the config writes them. It may also
        have "metrics" (by default all) and "store_flows" (by default false).
    opt_in : bool
        It runs only if the config or a command names it.
    depends : list of str
        As for `method`.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import pelbench
    >>> from pelbench.report import Table
    >>> @pelbench.study(title="Two searches", runs=[{"methods": ["three-step", "diamond"], "datasets": ["planes"]}])
    ... def two_searches(results):
    ...     yield Table("ee", "Endpoint error (px).", results.by_sequence("planes", "ee"), better="lower")
    >>> [table.name for table in two_searches(pelbench.Results("reference"))]
    ['ee']
    """
