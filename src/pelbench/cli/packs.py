"""The subcommands pack and verify."""

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pelbench.cli.options import inline, output_path
from pelbench.core.files import write_whole
from pelbench.core.locations import REFERENCE
from pelbench.errors import InputError, some, warn

if TYPE_CHECKING:
    from pelbench.report.results import Results

_MOST_SHOWN = 10
_comparison_option = click.option(
    "--comparison", default="", metavar="NAME", help="Which comparison to take.  [default: the main run]"
)


def _last_run(comparison: str) -> "Results":
    """With a warning if a run would now give something else."""
    from pelbench.engine.config import read_config
    from pelbench.engine.plan import Planner
    from pelbench.packs.made import findings_in
    from pelbench.report.results import Results

    results = Results(comparison=comparison)
    pack, manifest, store = results.pack, results.stored_flows.manifest, results.stored_flows.store
    assert manifest
    pack.description.studies |= findings_in(store.results, manifest.comparison.studies)
    is_current = False
    with Planner(read_config(), store) as planner, suppress(InputError):  # its plugins or its packs may be gone
        is_current = planner.plan(planner.describer.manifest(manifest.comparison)).manifest.key() == manifest.key()
    if not is_current:
        doubt = "These results are as last run; the code, the config or the data has changed since."
        warn(doubt)
        pack.description.note("warning", doubt)
    return results


@click.command()
@_comparison_option
@click.option("--output", "-o", type=output_path, required=True, metavar="F.zip", help="The file to write.")
def pack(comparison: str, output: Path) -> None:
    """Write a comparison's results as one file, which others can set beside their own with --with.

    It holds scores, times, descriptions and the studies' findings: no code, frames or flows.
    """
    if output.suffix.lower() != ".zip":
        raise InputError(f"{output}: a pack is a .zip file")
    results = _last_run(comparison).pack
    write_whole(output, results.as_zip())
    methods, datasets = results.description.methods, results.description.datasets
    click.echo(f"Wrote {output}, {output.stat().st_size / 1e6:.1f} MB: {len(methods)} methods on {some(datasets)}.")


@click.command()
@_comparison_option
@click.option("--against", default=REFERENCE, metavar="PACK", help="`reference`, a pack's file, or a results folder.")
@click.option(
    "--tolerance",
    type=click.FloatRange(0, 100),
    metavar="PERCENT",
    help="The difference allowed.  [default: 0.1 for pelbench's methods, 1 for others]",
)
def verify(comparison: str, against: str, tolerance: float | None) -> None:
    """Compare the scores that the last run has computed with a pack's, and fail if they differ.

    Another library's method fails only if most of its scores differ, since some cannot repeat themselves.
    """
    from pelbench.packs import verifying
    from pelbench.packs.pack import read_pack

    if tolerance is not None and math.isnan(tolerance):
        raise InputError("--tolerance must be a number")
    own, other = _last_run(comparison), read_pack(against)
    run_here = {cell.method for cell in own.stored_flows.picks} & own.methods.keys()
    gaps, unlike, uncompared = verifying.verify(own.pack, sorted(run_here), other, tolerance)
    if uncompared:
        click.echo(f"Not in {against}, or there with other parameters: {some(uncompared, _MOST_SHOWN)}.")
    largest = gaps[gaps.percent > 0].head(_MOST_SHOWN)
    if len(largest):
        click.echo(f"The largest differences, here and in {against}:")
    for gap in largest.itertuples():
        where = f"{gap.method}, {gap.metric} on {gap.dataset}/{gap.sequence}"
        click.echo(f"{gap.percent:8.3f}%  {where}: {gap.here:.6g} and {gap.there:.6g}")
    methods = set(gaps.method) - {"zero"}
    if unlike:
        raise InputError(f"they cannot be compared, since {against} has {'; '.join(unlike)}")
    if not methods:
        raise InputError(f"apart from `zero`, no score that was computed here is also in {against}")
    if gaps.fails.any():
        failed = some(gaps.method[gaps.fails].unique())
        raise InputError(
            f"{gaps.fails.sum()} of {len(gaps)} scores differ from {against} by too much: those of {failed}"
        )
    others = len(other.description.methods) - 1
    click.echo(f"The {len(gaps)} scores of {len(methods)} of its {others} methods agree with {against}.")


def describe_pack(source: str) -> None:
    """Each row as the line of the config that would run it."""
    from pelbench.packs.description import merged
    from pelbench.packs.pack import read_description

    described = read_description(source)
    click.echo(f"{source} is a pack, with the metrics {', '.join(described.metrics)}.\n\nmethods:")
    for name, method in described.methods.items():
        tuning = {"tuned_on": method.tuned_on} if method.tuned_on else {}
        click.echo(f"  {name}: {inline({'method': method.plugin, **method.parameters, **tuning})}")
    click.echo("datasets:")
    for name, each in described.datasets.items():
        click.echo(
            f"  {name}: {inline({'dataset': each.plugin, **each.parameters})}  # {len(each.sequences)} sequences"
        )
    for used in merged(machine for method in described.methods.values() for machine in method.machines):
        click.echo(f"Run on {used.device or used.cpu}: {', '.join(map(' '.join, used.versions.items()))}")
