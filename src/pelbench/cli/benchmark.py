"""Subcommands for a whole benchmark: run and clean."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import names, split_option, with_option
from pelbench.core.locations import cache_folder, home
from pelbench.errors import InputError


@click.command(context_settings={"ignore_unknown_options": True})
@click.option("--cores", "-c", metavar="N", help="Jobs to run at once.  [default: a profile's, or all]")
@click.option("--name", metavar="NAME", help="Make this choice a comparison of its own, in results/comparisons/NAME/.")
@click.option(
    "--methods", "only_methods", callback=names, metavar="A,B", help="Only these methods or variants, and `zero`."
)
@click.option("--datasets", "only_datasets", callback=names, metavar="X,Y", help="Only these datasets.")
@click.option(
    "--sequences", "only_sequences", callback=names, metavar="S,T", help="Only these, each NAME or DATASET/NAME."
)
@click.option("--metrics", "only_metrics", callback=names, metavar="M,N", help="Only these metrics, and `density`.")
@click.option(
    "--studies", "only_studies", callback=names, metavar="S,T", help="Only these; none if the run is narrowed."
)
@split_option
@with_option
@click.option("--retry", is_flag=True, help="Run failed cells again.")
@click.option("--rerun", callback=names, metavar="A,B", help="Forget these methods' cells, and run them again.")
@click.option("--retime", is_flag=True, help="Time the chosen cells again, one at a time.")
@click.option("--strict", is_flag=True, help="Exit with an error if any cell failed.")
@click.option("--slurm", is_flag=True, help="Submit the jobs to SLURM; needs the extra `slurm`.")
@click.argument("more", nargs=-1, type=click.UNPROCESSED, metavar="[TARGET]... [SNAKEMAKE OPTIONS]...")
def run(cores: str | None, slurm: bool, more: tuple[str, ...], **chosen: Any) -> None:
    """Run the benchmark in this folder, into results/.

    Only what is out of date runs. TARGET is `all` (the default), `scores`, `tables`, `figures`, `quick`, `publish`, the
    name of a study or a comparison, or a file. Options not listed here go to Snakemake.
    """
    import fcntl  # noqa: F401 (on Windows, this ends the command with the advice to use WSL)

    from snakemake.cli import args_to_api, parse_args
    from snakemake.exceptions import print_exception
    from snakemake.utils import available_cpu_count

    from pelbench.workflow import SNAKEFILE, plans

    chosen["with"] = list(chosen.pop("packs")) or None
    given = {key: value for key, value in chosen.items() if value not in (None, False)}
    settings = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in given.items()]
    arguments = [*more, "--snakefile", SNAKEFILE]
    arguments += ["--profile", str(home() / "profiles/slurm")] if slurm else []
    arguments += ["--cores", cores] if cores else []
    try:
        parser, options = parse_args(arguments)
        options.config = [*(options.config or ()), *settings]
        if not (options.cores or options.jobs):
            options.cores = available_cpu_count()
        has_succeeded = args_to_api(options, parser)
    except Exception as error:
        print_exception(error)
        has_succeeded = False
    if not has_succeeded:
        sys.exit(1)
    for each in list(plans.running):  # Snakemake calls no handler when it has had nothing to do
        each.conclude()


@click.command()
@click.option("--dry-run", "-n", is_flag=True, help="List the files and remove nothing.")
def clean(dry_run: bool) -> None:
    """Remove the cells, tables and figures that are out of date, unfinished downloads, and `agreement`'s flows."""
    from pelbench.core.files import shown
    from pelbench.data.downloads import unfinished_files
    from pelbench.engine.clean import stale_files
    from pelbench.engine.config import read_config
    from pelbench.engine.store.layout import Store

    files = [*unfinished_files(), *cache_folder().glob("teachers/*")]
    if (store := Store()).root.is_dir():
        store.lock()
        files += stale_files(read_config(), store)
    elif not files:
        raise InputError(f"{Path.cwd()} has no results to clean")
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    for path in files:
        if dry_run:
            click.echo(shown(path))
        else:
            path.unlink()
            if not any(path.parent.iterdir()):
                path.parent.rmdir()
    click.echo(f"{'Would remove' if dry_run else 'Removed'} {len(files)} files, {megabytes:.1f} MB.")
