"""Keeping a study's heavy work, so that an edit elsewhere in its file repeats none of it."""

import json
from collections.abc import Callable
from typing import Any

from pelbench.compiled.fingerprint import Unrepeatable, Walk
from pelbench.engine.store import watching
from pelbench.errors import InputError
from pelbench.plugins.discovery import find


def stored_call(
    study: str, is_forced: bool, function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> Any:
    """Of the study's own file, only what the function reaches counts. All else that was used counts as for a cell."""

    def call() -> Any:
        return json.loads(json.dumps(function(*arguments, **keywords), default=_as_json))

    if not (watch := watching.current) or not study:
        return call()
    module, facts = find("study", study).module, watch.facts
    try:
        key = Walk(lambda name: name in (module, "pelbench.core.types")).key(function, arguments, keywords)
    except Unrepeatable:
        return call()
    with watch.unwatched():
        known = None if is_forced else facts.recall(key)
        for fact, value in (facts.uses(known.uses) or {}).items() if known else ():
            watch.record(fact, value)
    if known:
        return known.value
    answer = call()
    watch.end()
    watch.note("version:estimation")
    uses = {fact: value for fact, value in watch.uses.items() if not fact.startswith("module:pelbench.report")}
    uses.pop(f"module:{module}", None)
    with watch.unwatched():
        facts.remember(key, answer, uses)
    return answer


def _as_json(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise InputError(f"results.stored keeps numbers, text, lists and dicts, not {type(value).__name__}")
    return value.tolist()
