"""Variants that extend others, and that take the winner of a tuning."""

from pathlib import Path

import pytest
from projects import command

import pelbench
from pelbench.plugins.contract import texture


def test_a_variant_extends_another_and_follows_it(project):
    project.method("mine")
    project.edit(Path("methods/mine.py"), "shift: float = 1.0", "shift: float = 1.0, more: float = 0.0")
    project.edit(Path("methods/mine.py"), "pass", "shift += more")
    base = {"method": "mine", "shift": 5, "label": "Base", "tuned_on": ["tiny/a"]}
    project.variants(another={"method": "base", "more": 2, "tuned_on": ["tiny/b"]}, base=base, same={"method": "base"})
    project.compute()
    assert project.answers() == {"mine": 1, "base": 5, "same": 5, "another": 7}
    methods = project.results().methods
    assert methods["another"].tuned_on == ["tiny/a", "tiny/b"]
    assert [methods[name].label for name in ("base", "same", "another")] == ["Base", "Base", ""]
    project.variants(base=base | {"shift": 20})
    project.compute()
    assert project.answers()["another"] == 22
    assert pelbench.estimate(texture(), texture(), "another").flow[0, 0, 0] == 22


def test_variants_that_extend_each_other_are_refused(project):
    project.variants(one={"method": "two"}, two={"method": "one"})
    with pytest.raises(pelbench.InputError, match=r"methods\.one: it extends itself, through two"):
        project.compute()


def test_a_config_of_ones_own_knows_the_built_in_variants(project):
    entries = {"wider": {"method": "diamond-qpel", "block_size": 8}, "hexagon": {"label": "HEXBS"}}
    project.configure(methods=entries, only_methods=["diamond-qpel", "wider", "hexagon"])
    project.compute()
    methods = project.results().methods
    assert methods["wider"].parameters == {"search": "diamond", "subpixel": 4, "block_size": 8}
    assert methods["hexagon"].parameters == {"search": "hexagon"}
    assert "Diamond, 1/4 px" in command("table", "--methods", "diamond-qpel", "--format", "tex")
    assert pelbench.estimate(texture(), texture(1, 0), "three-step").flow[20, 20, 0] == 1


@pytest.mark.long
def test_a_variant_takes_the_winner_of_the_latest_tuning(project):
    source = project.method("mine")
    project.edit(source, "@method", "@method(label='Mine', tune={'shift': [1.25]})")
    project.edit(source, "= 1.0", "= 2.0")
    project.variants(best={"method": "mine", "tuned": True}, heir={"method": "best"})
    with pytest.raises(pelbench.InputError, match="run `pelbench tune mine --datasets"):
        project.compute()

    printed = project.command("tune", "mine", "--datasets", "tiny", "--budget", "2")
    assert 'label: "Mine", shift: 1.25, tuned_on: ["tiny/a"], trials: 2}  # worse than its defaults' in printed
    project.compute()
    assert project.answers() == {"mine": 2, "best": 1.25, "heir": 1.25}
    assert "changed since" not in project.printed
    table = command("table", "--methods", "mine,best", "--format", "tex")
    assert "\nMine &" in table
    assert "\nMine, tuned &" in table

    project.edit(source, "[1.25]", "[1.5]")
    project.compute()
    assert "mine has changed since it was tuned" in project.printed
    project.command("tune", "mine", "--datasets", "tiny", "--budget", "2")
    project.compute()
    assert project.answers()["heir"] == 1.5
