"""Subcommands for finding and writing plugins: list, describe, init, new and check."""

import ast
import keyword
import re
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pelbench.checking.solutions import MATCHER, solution
from pelbench.cli.options import parameters_option
from pelbench.core.locations import home
from pelbench.engine.variants import find_method
from pelbench.errors import InputError
from pelbench.plugins.discovery import discover, find, plugin_name
from pelbench.plugins.plugin import FOLDERS

_PLURALS = {"search": "searches", "criterion": "criteria"}
_KIND_OF = {_PLURALS.get(kind, folder): kind for kind, folder in FOLDERS.items()}


@click.command("list")
@click.argument("what", type=click.Choice(list(_KIND_OF)), required=False)
def list_plugins(what: str | None) -> None:
    """List the methods, datasets and other plugins."""
    for plural in [what] if what else _KIND_OF:
        entries = discover(_KIND_OF[plural])
        width = max(map(len, entries), default=0)
        click.secho(plural.title(), bold=True)
        for name, entry in entries.items():
            click.echo(f"  {name:{width}}  {textwrap.shorten(entry.summary, max(116 - width, 40))}")


def describe_plugin(name: str) -> None:
    """Show its text, parameters and paper. A search such as diamond is also a variant of a method; both are shown."""
    kinds = [kind for kind in FOLDERS if name in discover(kind)]
    for kind in kinds:
        _describe(kind, name, {})
    if kinds and kinds[0] not in ("search", "criterion"):
        return
    try:
        method, settings = find_method(name, {})
    except InputError:
        if kinds:
            return
        raise
    if kinds:
        click.echo()
    click.echo(f"As a method, {name} is a variant of {method}.\n")
    _describe("method", method, settings)


def _describe(kind: str, name: str, settings: dict[str, Any]) -> None:
    from pelbench.plugins import load
    from pelbench.plugins.parameters import SETTINGS, allowed_values, defaults_of
    from pelbench.report.bibliography import citation

    entry, plugin = find(kind, name), load(kind, name)
    click.secho(f"{name} ({plugin.options['family'] if kind == 'method' else kind})", bold=True)
    click.echo(f"\n{entry.doc}\n")
    allowed = allowed_values(plugin)
    values = dict.fromkeys(allowed, "required") | {key: repr(value) for key, value in defaults_of(plugin).items()}
    values |= {key: f"{value!r} in this variant" for key, value in settings.items()}
    if values:
        click.echo("Parameters:")
        width = max(len(f"{key} = {value}") for key, value in values.items())
        for key, value in values.items():
            click.echo(f"  {f'{key} = {value}':{min(width, 36)}}  {allowed.get(key, '')}".rstrip())
        click.echo()
    if kind == "method":
        click.echo(f"Any method also takes {' and '.join(f'{each}=true' for each in SETTINGS)}.")
    if paper := plugin.options.get("paper"):
        click.echo(f"Paper: {citation(paper)}")
    click.echo(f"Source: {entry.path}")


def _create(path: Path, text: str) -> None:
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is")
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {path}")


@click.command()
def init() -> None:
    """Write a commented config.yaml into this folder."""
    _create(Path("config.yaml"), (home() / "config.yaml").read_text(encoding="utf-8"))


@click.command()
@click.argument("name")
@click.option("--kind", type=click.Choice(list(FOLDERS)), default="method", help="The kind of plugin.")
def new(name: str, kind: str) -> None:
    """Write a working plugin called NAME, for you to change."""
    identifier = name.replace("-", "_")
    template = (Path(__file__).with_name("templates") / f"{kind}.py.txt").read_text()
    imported = {
        alias.asname or alias.name for node in ast.walk(ast.parse(template)) for alias in getattr(node, "names", ())
    }
    if not re.fullmatch(r"[a-z][a-z0-9_]*", identifier) or keyword.iskeyword(identifier) or identifier in imported:
        raise InputError(f"{name!r} cannot name a plugin; use lower-case letters, digits and hyphens, as in my-flow")
    name, built_in = plugin_name(identifier), home() / FOLDERS[kind] / identifier
    if name in discover(kind):
        raise InputError(f"the {kind} {name!r} exists already, in {find(kind, name).path}")
    if built_in.is_dir() or built_in.with_suffix(".py").exists():
        raise InputError(f"{identifier} is the name of a module in {built_in.parent}; choose another")
    _create(Path(FOLDERS[kind], f"{identifier}.py"), template.replace("NAME", identifier))
    if kind == "method":
        click.echo(f"Next: pelbench check {name}, then pelbench try {name} planes, then pelbench run --with reference")
    elif kind in _PLURALS:
        click.echo(f"Next: pelbench check {name}, then pelbench try {MATCHER} planes --set {kind}={name}")
    else:
        click.echo("Next: pelbench run")


@click.command()
@click.argument("name")
@parameters_option
@click.option("--like", metavar="OTHER", help="Compare its flow with this one's instead, and show where they differ.")
@click.option("--timeout", default=120.0, type=click.FloatRange(0, min_open=True), help="Seconds for each clause.")
def check(name: str, parameters: dict[str, Any], like: str | None, timeout: float) -> None:
    """Test a method, a criterion or a search on simple motion, and measure how far it can follow.

    The exit status is 1 if it fails, or if it differs from OTHER.
    """
    from pelbench.checking.check import outcomes, try_clause
    from pelbench.checking.comparing import compare
    from pelbench.engine.store.manifest import Limits
    from pelbench.engine.worker import Failure, Worker
    from pelbench.plugins.contract import Breach

    tried, worker = solution(name).given(parameters), Worker(Limits(timeout_seconds=timeout))

    def trial(clause: str) -> str:
        try:
            return worker.call(_timed, try_clause, tried.method, tried.parameters, clause)
        except Failure as failure:
            if clause == "motion" and "Breach" not in failure.raised:  # it does not run at all
                click.secho(f"FAILED  {clause}: {failure.message}", fg="red")
                sys.exit(1)
            raise Breach(failure.message) from None

    try:
        if like:
            verdict = worker.call(_timed, compare, name, like, None, parameters)
            passed = verdict.passed
            click.echo(verdict.text)
        else:
            for passed, line in outcomes(name, trial):
                click.secho(line, fg=None if passed else "red")
    except Failure as failure:
        raise InputError(failure.message) from None
    finally:
        worker.stop()
    if not passed:
        sys.exit(1)


def _timed(function: Callable[..., Any], *arguments: Any) -> Any:
    """In the worker, under its time limit."""
    from pelbench.engine.serving import plugin_code

    with plugin_code("method"):
        return function(*arguments)
