"""Every kind of result has a figure and a table for a paper."""

import re

import numpy as np
import openpyxl
import pytest
from cases import random_rates
from report_cases import AWKWARD
from result_cases import CHANGING, DRAWN, FIXED, KINDS, result
from studies import invoke

import kinloss
from kinloss import InputError
from kinloss.results.result import Result
from kinloss.saving import KINDS as SAVED

# These have rates without a year, or rates that change.
YEARS = {"merged": "held fixed", "population": "held fixed", "gap": "held fixed", "validate": "2006"}
YEARS |= {"orphanhood": "2006", "child loss": "2001"}


def cells(markdown):
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in row] for row in rows[:1] + rows[2:]]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_figure_and_a_table_in_each_format(kind, tmp_path):
    found = result(kind)
    table, year = found.paper_table(), YEARS.get(kind, "2001")
    assert year in table.caption and table.note.endswith(".")
    assert not year.isdigit() or year in found.plot().get_suptitle()
    assert year.isdigit() or found.plot().axes[0].lines

    headings, *rows = cells(table.markdown())
    assert len(rows) == len(table.frame) > 0 and not re.search(r"_|\bnan\b|None(?! living)", str([headings, rows]))
    for place, heading in list(enumerate(headings))[len(table.labels) :]:
        for row, value in zip(rows, table.frame[heading], strict=True):
            shown = row[place].split(" (")[0].replace(",", "")
            assert shown.lstrip("<") in table.latex().replace("$-$", "-").replace(",", "")
            if shown and not shown.startswith("<"):
                assert abs(float(shown) - value) <= 0.5001 * 10 ** -len(shown.partition(".")[2])

    caption, head, *body, note = openpyxl.load_workbook(table.save(tmp_path / "table.xlsx")).active.values
    assert (caption[0], list(head), note[0]) == (table.caption, list(table.frame), f"Note: {table.note}")
    numbers = [row[len(table.labels) :] for row in body]
    assert not any(isinstance(cell, str) for row in numbers for cell in row)
    np.testing.assert_allclose(np.array(numbers, float), table.frame.iloc[:, len(table.labels) :])

    if isinstance(found, Result):
        loaded = kinloss.load(kinloss.save(found, tmp_path / "saved"))
        assert loaded.paper_table().markdown() == table.markdown()


def test_the_kinds_above_include_all_that_can_be_saved():
    subclasses = {"Unrepeatable", "Regrown"}
    assert set(SAVED) - subclasses <= {type(result(kind)).__name__ for kind in KINDS}


def test_the_chosen_kin_ages_cause_and_year_have_the_results_numbers():
    means = kinloss.project(CHANGING, period=[2003, 2006], kin=["parents", "siblings"])
    table = means.paper_table(kin=["siblings", "parents"], ages="3,5", cause="b", year=2003)
    lost = means.pooled().sel(measure="cumulative_deaths", kin=["siblings", "parents"], age_focal=[3, 5])
    assert list(table.frame) == ["Kin", "Age of Focal", "Mean number lost"]
    assert table.frame["Mean number lost"].tolist() == lost.sel(cause="b", year=2003).values.ravel().tolist()
    assert "Year 2003. Cause of death: b." in table.caption
    assert means.paper_table(cause="each", year="each").frame.Cause.unique().tolist() == ["Any cause", "a", "b"]


def test_the_interval_of_the_share_with_none_is_turned_round():
    found = result("distribution")
    row = found.paper_table(kin="siblings", ages=11).frame.iloc[0]
    some = found.uncertainty.data.sel(statistic="prevalence", measure="living", kin="siblings", cause="all")
    shown = [row[f"None living, %{end}"] for end in ("", ": 60% interval, from", ": 60% interval, to")]
    assert shown == pytest.approx([100 - 100 * some[name].item(11) for name in ("estimate", "high", "low")])
    assert "4 draws" in found.paper_table().note and "60% intervals" in found.paper_table().note


def test_too_few_draws_are_admitted_in_the_note():
    drawn = kinloss.project(FIXED, kin="parents", **DRAWN | {"level": 0.95})
    assert "4 draws are too few for 95%" in drawn.paper_table().note


def test_parts_and_age_groups_add_up():
    parts = result("difference").paper_table().frame.Total
    assert parts.iloc[:-1].sum() == pytest.approx(parts.iloc[-1])
    people = result("bereaved").paper_table(ages="0-3,4+", kin="parents", method="exact").frame["People bereaved"]
    for whole, *groups in (people, result("sensitivity").paper_table(ages="0-3,4+", cause="a").frame.Total):
        assert sum(groups) == pytest.approx(whole) and all(groups)
    first, *steps, last = result("gap").paper_table(kin="siblings").frame["Mean number"]
    assert first + sum(steps) == pytest.approx(last)


def test_an_analysis_tabulates_any_answer():
    analysis = result("effect")
    answer = analysis.deaths(by=["kin_type", "cause"])
    table = analysis.paper_table(answer.sel(source="matrix"), kin="older_siblings", ages=4, cause="a")
    wanted = answer.difference.sel(source="matrix", kin_type="older_siblings", age_focal=4, cause="a")
    assert table.frame["Scenario less baseline"].tolist() == [wanted]
    assert len(analysis.paper_table(analysis.growth()).frame) == 6


def test_names_from_files_are_only_ever_text(tmp_path):
    causes = (*AWKWARD, "=1+1", "[a|b] 5% #~^\n*")
    rates = random_rates(1, causes=6).replace(causes=causes)
    table = kinloss.project(rates, kin="parents").paper_table(cause=causes)
    shown = [re.sub(r"\\(.)", r"\1", row[1]) for row in cells(table.markdown())[1:]]
    assert shown == [name.replace("\n", " ") for name in causes] and not re.search(r"(?<!\\)<[a-z/]", table.markdown())
    for escaped in (
        r"\$x\$ and \$\textbackslash{}nope\$",
        r"\_a \& ''b'' \{\{ c \}\}",
        r"{[}a$|$b{]} 5\% \#\textasciitilde{}\textasciicircum{} {*}",
    ):
        assert escaped in table.latex()
    sheet = openpyxl.load_workbook(table.save(tmp_path / "table.xlsx")).active
    assert (sheet["B7"].value, sheet["B7"].data_type) == ("=1+1", "s")
    assert "<b>bold" not in table._repr_html_()


@pytest.mark.parametrize("ending", [".md", ".tex", ".xlsx"])
def test_only_a_table_that_nobody_has_changed_is_replaced(ending, tmp_path):
    path = tmp_path / f"table{ending}"
    first = result("project").paper_table().save(path).read_bytes()
    assert result("project").paper_table(ages=3).save(path).read_bytes() != first
    if ending == ".xlsx":
        openpyxl.load_workbook(path).save(path)
    else:
        path.write_bytes(path.read_bytes().replace(b"Parents", b"Mothers"))
    for theirs in (path.read_bytes(), b"", b"my own"):
        path.write_bytes(theirs)
        with pytest.raises(InputError, match="is not replaced"):
            result("project").paper_table().save(path)
        assert path.read_bytes() == theirs


@pytest.mark.parametrize(
    ("kind", "choice", "message"),
    [
        ("project", {"kin": "cousins"}, "one of: parents, siblings, selected"),
        ("project", {"ages": 40}, "ages includes 40, but the result has only 0-11"),
        ("project", {"ages": []}, "ages is empty"),
        ("project", {"year": 1990}, "no choice of year"),
        ("validate", {"measure": "living", "cause": "a"}, "no values for this choice"),
        ("orphanhood", {"ages": 3}, "no choice of ages"),
        ("sensitivity", {"ages": "50-60"}, "not an age group"),
    ],
)
def test_a_choice_that_the_result_lacks_is_refused(kind, choice, message):
    with pytest.raises(InputError, match=message):
        result(kind).paper_table(**choice)


def test_the_command_prints_or_writes_a_saved_results_table(tmp_path):
    folder = kinloss.save(result("project"), tmp_path / "run")
    table, flags = result("project").paper_table(kin="parents", ages=[3, 4]), ("--kin", "parents", "--ages", "3,4")
    assert invoke("table", folder, *flags, "--format", "latex").output == table.latex()
    assert table.caption in invoke("table", folder, *flags).output
    assert invoke("table", folder, *flags, "--out", tmp_path / "new/t.md").exit_code == 0
    assert (tmp_path / "new/t.md").read_text(encoding="utf-8").startswith(table.markdown())
    drawn = kinloss.save(result("distribution"), tmp_path / "drawn")
    assert "Kin under uncertain rates" in invoke("table", drawn, "--part", "uncertainty").output
    refusals = {("--out", folder / "kin.csv"): "must end in .md", ("--format", "pdf"): "markdown, latex"}
    for bad, message in (refusals | {("--part", "gap"): "That takes --explain-gap"}).items():
        done = invoke("table", folder, *bad)
        assert done.exit_code == 2 and message in done.output


def test_the_orphanhood_figure_stops_at_childhood():
    assert {line.get_xdata().max() for line in result("orphanhood").plot().axes[-1].lines} == {3}


def test_life_lines_tell_the_living_from_the_lost_and_from_those_who_died_earlier():
    simulation = kinloss.simulate(FIXED, families=50, threads=1)
    people = simulation.people(1).query("birth <= 5")
    figure = simulation.plot.family(age=5)
    keys = {key.get_label(): key.get_color() for key in figure.legends[0].legend_handles}
    ends = [line for line in figure.axes[0].lines if len(line.get_xdata()) == 1]
    for words, deaths in {
        "died before Focal's birth": lambda time: time < 0,
        "died in Focal's lifetime, by age 5": lambda time: 0 <= time < 5,
        "living when Focal is 5": lambda time: time >= 5,
    }.items():
        drawn = [line.get_xdata()[0] - 0.5 for line in ends if line.get_color() == keys[words]]
        assert drawn and all(map(deaths, drawn)) and set(drawn) <= set(people.death)
