"""Subcommands for a whole benchmark: run, table and clean."""

import json
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pelbench.cli.options import names
from pelbench.errors import InputError, check_names
from pelbench.locations import home

if TYPE_CHECKING:
    from pelbench.report import Results


@click.command(context_settings={"ignore_unknown_options": True})
@click.option("--cores", "-c", default="all", metavar="N", help="Jobs to run at once.")
@click.option("--name", metavar="NAME", help="Make this choice a comparison of its own, in results/comparisons/NAME/.")
@click.option(
    "--methods", "only_methods", callback=names, metavar="A,B", help="Only these methods or variants, and `zero`."
)
@click.option("--datasets", "only_datasets", callback=names, metavar="X,Y", help="Only these datasets.")
@click.option(
    "--sequences", "only_sequences", callback=names, metavar="S,T", help="Only these, each NAME or DATASET/NAME."
)
@click.option(
    "--studies", "only_studies", callback=names, metavar="S,T", help="Only these; none if the run is narrowed."
)
@click.option("--retry", is_flag=True, help="Run failed cells again.")
@click.option("--rerun", callback=names, metavar="A,B", help="Forget these methods' cells, and run them again.")
@click.option("--retime", is_flag=True, help="Time the chosen cells again, one at a time.")
@click.option("--strict", is_flag=True, help="Exit with an error if any cell failed.")
@click.option("--slurm", is_flag=True, help="Submit the jobs to SLURM; needs the extra `slurm`.")
@click.argument("more", nargs=-1, type=click.UNPROCESSED, metavar="[TARGET]... [SNAKEMAKE OPTIONS]...")
def run(cores: str, slurm: bool, more: tuple[str, ...], **chosen: Any) -> None:
    """Run the benchmark in this folder, into results/.

    Only what is out of date runs. TARGET is `all` (the default), `scores`, `tables`, `figures`, `quick`, `publish`, the
    name of a study or a comparison, or a file. Options not listed here go to Snakemake.
    """
    if sys.platform == "win32":
        raise InputError("a benchmark run needs fork and file locks, which Windows lacks; run it under WSL")
    import snakemake.cli

    from pelbench.workflow.benchmark import Benchmark

    profiles = home() / "profiles"
    settings = [
        f"{key}={value if isinstance(value, bool | str) else json.dumps(value, ensure_ascii=False)}"
        for key, value in chosen.items()
        if value not in (None, False)
    ]
    arguments = list(more)
    if settings:
        place = arguments.index("--config") + 1 if "--config" in arguments else None
        arguments[place or len(arguments) : place] = settings if place else ["--config", *settings]
    arguments += ["--snakefile", str(home() / "Snakefile"), "--workflow-profile", str(profiles / "default")]
    arguments += ["--profile", str(profiles / "slurm")] if slurm else ["--cores", cores]
    try:
        snakemake.cli.main(arguments)
    except SystemExit as ending:
        if not ending.code and Benchmark.latest:
            Benchmark.latest.conclude()
        raise


def _results_for(metric: str, methods: list[str], datasets: list[str], as_run: str | None) -> "Results":
    """Every current cell, or a comparison as it was last run."""
    from pelbench.report.results import Results
    from pelbench.runner.config import config_path, read_config
    from pelbench.runner.plan import Planner
    from pelbench.store.layout import Store
    from pelbench.workflow.comparisons import Comparisons
    from pelbench.workflow.everything import current_cells, released_manifest

    store = Store()
    if not store.cells.is_dir():
        raise InputError(f"{Path.cwd()} has no results yet; make them with `pelbench run`")
    if as_run:
        check_names("comparison", [as_run], (path.stem for path in store.manifests.glob("*.json")))
        results = Results(store.manifest(as_run))
        results.manifest.notes.append("As last run, and not checked against the present code and data.")
        return results
    try:
        config = read_config(config_path())
        with closing(Planner(config, store)) as planner:
            return Results.of(current_cells(planner, Comparisons(config, {}, store), metric, methods, datasets), store)
    except InputError as error:
        if (old := released_manifest(store, methods, datasets)) is None:
            raise InputError(
                f"{error}\nRun it with `pelbench run`, or see the last run's with `--as-run board`."
            ) from None
        click.echo(
            f"These results are from an earlier pelbench, and cannot be checked against the code: {old}", err=True
        )
        return Results(old)


@click.command()
@click.option("--metric", default="ee", help="Such as ee, ae, ie or psnr.")
@click.option("--methods", callback=names, metavar="A,B", help="The rows.  [default: all]")
@click.option("--datasets", callback=names, metavar="X,Y", help="The columns; one gives its sequences.  [default: all]")
@click.option("--region", default="all", help="Such as disc, untext or occluded.")
@click.option("--statistic", default="mean", help="Such as sd, R1 or A95.")
@click.option("--format", "form", type=click.Choice(["md", "tex", "csv"]), help="[default: the output's suffix, or md]")
@click.option("--output", "-o", type=Path, help="A file to write instead of printing.")
@click.option("--caption", help="Replaces the automatic caption.")
@click.option("--digits", type=click.IntRange(0, 12), help="Decimals.  [default: three significant figures]")
@click.option("--as-run", metavar="NAME", help="Read this comparison, such as `board`, as it was last run.")
def table(
    metric: str,
    methods: list[str] | None,
    datasets: list[str] | None,
    region: str,
    statistic: str,
    form: str | None,
    output: Path | None,
    caption: str | None,
    digits: int | None,
    as_run: str | None,
) -> None:
    """Make a table from every stored cell that is current, whichever run made it."""
    from dataclasses import replace

    from pelbench.files import write_whole
    from pelbench.report.board import custom_table
    from pelbench.report.table_formats import FORMATS

    if (form := form or (output.suffix[1:].lower() if output else "md")) not in FORMATS:
        raise InputError(f"{output}: the suffix is not .md, .tex or .csv; choose one with --format")
    results = _results_for(metric, methods or [], datasets or [], as_run)
    made = custom_table(results, metric, methods or [], datasets or [], region, statistic)
    text = FORMATS[form](
        replace(
            made,
            name=output.stem if output else made.name,
            caption=caption or made.caption,
            digits=made.digits if digits is None else digits,
        )
    )
    if output:
        write_whole(output, text)
    else:
        click.echo(text, nl=False)


@click.command()
@click.option("--dry-run", "-n", is_flag=True, help="List the files and remove nothing.")
def clean(dry_run: bool) -> None:
    """Remove the cells, tables and figures that are out of date, and nothing else."""
    from pelbench.runner.config import config_path, read_config
    from pelbench.store.layout import Store, shown
    from pelbench.workflow.clean import stale_files
    from pelbench.workflow.locking import lock_store

    if not (store := Store()).root.is_dir():
        raise InputError(f"{Path.cwd()} has no results to clean")
    lock_store(store.root)
    files = stale_files(read_config(config_path()), store)
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    for path in files:
        if dry_run:
            click.echo(shown(path))
        else:
            path.unlink()
            if not any(path.parent.iterdir()):
                path.parent.rmdir()
    click.echo(f"{'Would remove' if dry_run else 'Removed'} {len(files)} files, {megabytes:.1f} MB.")
