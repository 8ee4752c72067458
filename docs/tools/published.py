"""Fills the tables of the README and the manual from the published results: `python docs/tools/published.py`."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

import pelbench
from pelbench.report.page.advice import figure_text
from pelbench.report.tables.classics import classic_tables
from pelbench.report.tracks import is_borne_out, peer_ahead, tracks_of

ROOT = Path(__file__).resolve().parents[2]
PAPERS = ("boltz", "ramachandran", "survey", "dufaux")


def table(rows: list[list[str]], numbers: int) -> str:
    """The last `numbers` columns are set to the right."""
    rule = [":--"] * (len(rows[0]) - numbers) + ["--:"] * numbers
    return "\n".join(f"| {' | '.join(row)} |" for row in [rows[0], rule, *rows[1:]])


def classics(results: pelbench.Results) -> str:
    made = next(classic_tables(results))
    rows = [["Method", *(" ".join(made.spans.get(name, [name])) for name in made.values)]]
    for row in made.rows():
        cells = [
            (f"**{cell.text}**" if cell.place == 1 else cell.text) + cell.signs.replace("*", r"\*")
            for cell in row.cells
        ]
        rows.append([made.titles[row.name], *cells])
    return table(rows, len(made.values.columns))


def tracks(results: pelbench.Results) -> str:
    rows = [["Track", "Scenes", "First", "Its figure", "Second", "Is the lead real?"]]
    for track in tracks_of(results):
        standing = track.standing
        first, second = standing.placed[:2]
        answer = "it may be chance"
        if standing.tests.beaten_by(first)[second]:
            answer = (
                "yes, also on outside data" if is_borne_out(standing, first, second) else "on generated scenes only"
            )
        metric, outside = results.metrics[standing.metric], standing.of_origin(is_generated=False)
        figure = f"{metric.label} {figure_text(standing.score[first])} {metric.unit}".replace(" %", "%")
        scenes = f"{len(standing.scenes.columns)}, {len(outside.scenes.columns)} outside"
        rows.append([track.title, scenes, f"`{first}`", figure, f"`{second}`", answer])
    return table(rows, 0) + "\n\nBD-rate is the change in bits against whole-pixel full search, on development clips."


def peers(results: pelbench.Results) -> str:
    lines = []
    for track in tracks_of(results):
        sentence = peer_ahead(replace(track.standing, results=results.tuned(track.name)), "`{}`".format)
        if sentence:
            lines.append(f"- {track.title}: {sentence}")
    return "\n".join(lines)


def claims(_results: pelbench.Results) -> str:
    verdicts = pd.read_csv(ROOT / "results/published/claims.csv").query("study in @PAPERS and whose == 'paper'").verdict
    counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts).most_common())
    return f"Of their {len(verdicts)} claims: {counts}."


def as_published(name: str) -> str:
    lines = (ROOT / f"results/published/{name}.md").read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if line.startswith("|"))


def filled(page: str) -> str:
    results = pelbench.Results("reference")
    blocks = {"classics": classics, "tracks": tracks, "peers": peers, "claims": claims}

    def block(found: re.Match[str]) -> str:
        name = found[1]
        text = blocks[name](results) if name in blocks else as_published(name)
        return f"<!-- published: {name} -->\n\n{text}\n\n<!-- end -->"

    return re.sub(r"<!-- published: (\S+) -->.*?<!-- end -->", block, page, flags=re.S)


if __name__ == "__main__":
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
