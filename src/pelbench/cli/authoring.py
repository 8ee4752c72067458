"""Subcommands for finding and writing plugins: list, describe, init, new and check."""

import ast
import keyword
import re
import sys
import textwrap
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import parameters_option
from pelbench.errors import InputError
from pelbench.locations import home
from pelbench.plugins.discovery import discover, find, plugin_name
from pelbench.plugins.plugin import FOLDERS
from pelbench.variants import find_method

_PLURALS = {"search": "searches", "criterion": "criteria"}
_MATCHER = "block-matching"  # what a criterion or a search is tried in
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
    """Show its text, parameters and paper."""
    from pelbench.bibliography import citation
    from pelbench.plugins import load
    from pelbench.plugins.parameters import defaults_of

    kind = next((kind for kind in FOLDERS if name in discover(kind)), "method")
    settings: dict[str, Any] = {}
    if kind == "method":
        name, settings = find_method(name, {})
    entry, plugin = find(kind, name), load(kind, name)
    click.secho(f"{name} ({plugin.options['family'] if kind == 'method' else kind})", bold=True)
    click.echo(f"\n{entry.doc}\n")
    parameters = {key: "required" for key in entry.required} | {
        key: repr(value) for key, value in defaults_of(plugin).items()
    }
    parameters |= {key: f"{value!r} in this variant" for key, value in settings.items()}
    if shown := [f"  {key} = {value}" for key, value in parameters.items()]:
        click.echo("\n".join(["Parameters:", *shown, ""]))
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
@click.option("--kind", type=click.Choice(list(FOLDERS)), default="method")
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
        click.echo(f"Next: pelbench check {name}, then pelbench try {name} planes, then pelbench run")
    elif kind in _PLURALS:
        click.echo(f"Next: pelbench check {name}, then pelbench try {_MATCHER} planes --set {kind}={name}")
    else:
        click.echo("Next: pelbench run")


@click.command()
@click.argument("name")
@parameters_option
@click.option("--timeout", default=120.0, type=click.FloatRange(0, min_open=True), help="Seconds for each clause.")
def check(name: str, parameters: dict[str, Any], timeout: float) -> None:
    """Test a method, a criterion or a search against the contract, and measure its reach."""
    from pelbench.engine.calls.declarations import check_contract, measure_reach
    from pelbench.engine.store.manifest import Limits
    from pelbench.engine.worker import Failure, Worker
    from pelbench.plugins.contract import CLAUSES

    try:
        method, parameters = find_method(name, parameters)
    except InputError:
        if not (kinds := [kind for kind in _PLURALS if name in discover(kind)]):
            raise
        method, parameters = _MATCHER, {kinds[0]: name, **parameters}
    worker, broken = Worker(Limits(timeout_seconds=timeout)), False
    try:
        for clause in CLAUSES:
            try:
                reason = worker.call(check_contract, method, clause, parameters)
                click.echo(f"exempt  {clause}: {reason}" if reason else f"ok      {clause}")
            except Failure as failure:
                broken = True
                click.secho(f"FAILED  {clause}: {failure.message}", fg="red")
                if clause == "motion" and "Breach" not in failure.raised:
                    sys.exit(1)  # it does not run at all
        try:
            click.echo(f"reach   {worker.call(measure_reach, method, parameters)}")
        except Failure as failure:
            broken = True
            click.secho(f"FAILED  reach: {failure.message}", fg="red")
    finally:
        worker.stop()
    if broken:
        click.echo('A clause that it cannot meet by its nature is declared with @method(exempt={"clause": "reason"}).')
        sys.exit(1)
    click.echo(f"{name} keeps the contract.")
