"""The subcommands pack and verify."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pelbench.core.files import write_whole
from pelbench.core.locations import REFERENCE
from pelbench.errors import InputError, some, warn

if TYPE_CHECKING:
    from pelbench.packs.pack import Pack

_MOST_SHOWN = 10
_comparison_option = click.option(
    "--comparison", default="", metavar="NAME", help="Which comparison to take.  [default: the main run]"
)


def _last_run(comparison: str) -> "Pack":
    """With a warning if a run would now give something else."""
    from pelbench.engine.config import read_config
    from pelbench.engine.plan import Planner
    from pelbench.engine.store.layout import Store, find_manifest
    from pelbench.engine.store.migration import read_manifest
    from pelbench.engine.store.tabulating import pack_of
    from pelbench.packs.made import findings_in

    path = find_manifest(".", comparison)
    store, manifest = Store(path.parents[2]), read_manifest(path)
    if manifest is None:
        raise InputError(f"{path} is damaged; `pelbench run` makes it again")
    pack = pack_of(manifest, store)
    pack.description.studies |= findings_in(store.results, manifest.comparison.studies)
    is_current = False
    with Planner(read_config(), store) as planner, suppress(InputError):  # its plugins or its packs may be gone
        is_current = planner.plan(planner.describer.manifest(manifest.comparison)).manifest.key() == manifest.key()
    if not is_current:
        doubt = "These results are as last run; the code, the config or the data has changed since."
        warn(doubt)
        pack.description.note("warning", doubt)
    return pack


@click.command()
@_comparison_option
@click.option("--output", "-o", type=Path, required=True, metavar="F.zip", help="The file to write.")
def pack(comparison: str, output: Path) -> None:
    """Write a comparison's results as one file, which others can set beside their own with --with.

    It holds scores, times, descriptions and the studies' findings: no code, frames or flows.
    """
    if output.suffix.lower() != ".zip":
        raise InputError(f"{output}: a pack is a .zip file")
    results = _last_run(comparison)
    write_whole(output, results.as_zip())
    methods, datasets = results.description.methods, results.description.datasets
    click.echo(f"Wrote {output}, {output.stat().st_size / 1e6:.1f} MB: {len(methods)} methods on {some(datasets)}.")


@click.command()
@_comparison_option
@click.option("--against", default=REFERENCE, metavar="PACK", help="`reference`, a pack's file, or a results folder.")
@click.option("--tolerance", type=click.FloatRange(0), default=1.0, metavar="PERCENT", help="The difference allowed.")
def verify(comparison: str, against: str, tolerance: float) -> None:
    """Compare the last run's scores with a pack's, and fail if any differs by more than the tolerance."""
    from pelbench.packs import verifying
    from pelbench.packs.pack import read_pack

    other = read_pack(against)
    gaps, unlike, uncompared = verifying.verify(_last_run(comparison), other)
    if uncompared:
        click.echo(f"Not in {against}, or there with other parameters: {some(uncompared, _MOST_SHOWN)}.")
    if not (gaps or unlike):
        raise InputError(f"this run and {against} have no score in common")
    if largest := [gap for gap in gaps[:_MOST_SHOWN] if gap.share]:
        click.echo(f"The largest differences, here and in {against}:")
    for share, (method, metric, dataset, sequence), own, theirs, _ in largest:
        click.echo(f"{share:9.3%}  {method}, {metric} on {dataset}/{sequence or '(mean)'}: {own:.6g} and {theirs:.6g}")
    if any(gap.slack > 1 for gap in gaps):
        click.echo(
            f"The processors differ, so one sequence is allowed {verifying.SEQUENCE_SLACK} times the tolerance,"
            f" and another library's method {verifying.PEER_SLACK} times more."
        )
    if unlike:
        click.echo(f"FAILED, since they cannot be compared: {some(unlike, _MOST_SHOWN)}.")
    if beyond := sum(gap.share > gap.slack * tolerance / 100 for gap in gaps):
        click.echo(f"FAILED: {beyond} of {len(gaps)} scores differ from {against} by more than {tolerance:g}%.")
    if beyond or unlike:
        sys.exit(1)
    methods = {gap.place[0] for gap in gaps}
    click.echo(f"All {len(gaps)} scores of {len(methods)} methods agree with {against} to within {tolerance:g}%.")
