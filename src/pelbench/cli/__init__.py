"""The `pelbench` command. Each subcommand imports what it needs when it runs, which keeps `--help` quick."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from pelbench import __version__
from pelbench.cli import (
    authoring,
    benchmark,
    choosing,
    coding,
    data,
    exporting,
    motion,
    packs,
    paper,
    trying,
    tuning,
    video,
)
from pelbench.engine.machine import start_and_end_quickly
from pelbench.errors import DataWarning, InputError


@contextmanager
def _plain_warnings() -> Iterator[None]:
    said, usual = set(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, DataWarning):
            usual(message, category, *rest)
        elif str(message) not in said:
            said.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _remarks() -> Iterator[None]:
    """The library's own remarks, such as why it waits, go to standard error."""
    logger, handler = logging.getLogger("pelbench"), logging.StreamHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)


_TASKS = {
    "Compare methods": "run choose tune list describe init clean",
    "Write a method": "new check try",
    "Write a paper": "table figure bibtex pack verify",
    "Work on frames and flows": "estimate score show vectors interpolate code decode",
    "Fetch and pass on data": "download export",
}


class _Commands(click.Group):
    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for task, names in _TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name, self.commands[name].get_short_help_str(66)) for name in names.split()])

    def invoke(self, context: click.Context) -> Any:
        try:
            with _plain_warnings(), _remarks():
                return super().invoke(context)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except ModuleNotFoundError as error:
            if error.name not in ("fcntl", "resource"):
                raise
            raise click.ClickException(
                "this needs fork and file locks, which Windows lacks; run it under WSL"
            ) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(
                f"{error.filename}: {error.strerror}" if error.filename else str(error)
            ) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="pelbench")
def main() -> None:
    """A benchmark for classical motion estimation.

    To compare the classic methods: `pelbench run quick`

    To add your own: `pelbench new my-flow`

    For one pair of frames: `pelbench estimate a.png b.png --method tv-l1 --output ab.flo`
    """
    start_and_end_quickly()


for module in (authoring, benchmark, choosing, coding, data, exporting, motion, packs, paper, trying, tuning, video):
    for name, command in vars(module).items():
        if isinstance(command, click.Command) and not name.startswith("_"):
            main.add_command(command)
