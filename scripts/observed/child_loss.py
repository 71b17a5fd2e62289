"""Mothers aged 45-49 who have lost a child, in the DHS. docs/observed-child-loss.md has the command.

One variance of frailty is fitted to the share who have lost any child in every other country, in alphabetical order,
and tested on the rest. Then the halves change places. The shares who have lost more than one are never fitted.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from tables import show

import kinloss
from compare.observed import Comparison
from kin_inputs.question import ask
from kinloss.observed.answers import Answerer
from kinloss.observed.cells import Mixer
from kinloss.observed.counting import Size
from kinloss.observed.fitting import search
from kinloss.observed.models import FORMULA, Model
from kinloss.plots.style import COLOURS, new_figure
from kinloss.running.work import Work

ANY, SEVERAL = "Any child", "More than one"
SHARES = {ANY: ("mom45", 1), SEVERAL: ("mrom45", 2)}  # each one's column, per 1,000, and the least count
FIRST_YEAR = 1960  # before any of these mothers was born
PAPERS, POISSON = "Papers' formula", "Poisson births"
PATTERNS = {POISSON: None, "US parity": "usa", "Swedish parity": "sweden"}


class Survey:
    """One country's observations, and any model's answers to them. None needs a simulation."""

    def __init__(self, row: pd.Series, rates: kinloss.Rates) -> None:
        who = {"kin": "children", "measure": "cumulative_deaths", "age_focal": "45-49", "focal": "mothers"}
        shares = [{"prevalence": row[column] / 1000, "at_least": least} for column, least in SHARES.values()]
        shares.append({"mean": 0})  # not observed; it is asked only for the models' own means
        seen = kinloss.read_observed(pd.DataFrame(shares).assign(**who, year=row.year, half_kin="mother"))
        self.country, self.rates, self.year = row.country, rates, row.year
        self.answer = Answerer(seen.each, Mixer(self.question(None)), Size(0, 0, 0), Work(threads=1))

    @cache  # noqa: B019
    def question(self, pattern: str | None):
        rates = kinloss.with_parity(self.rates, pattern) if pattern else self.rates
        return ask(rates, period=self.year, timing="consistent")

    @cache  # noqa: B019
    def under(self, births: str, frailty_variance: float = 0.0) -> list[Comparison]:
        question = self.question(PATTERNS.get(births))
        if births == PAPERS:
            model = Model(FORMULA, question.replace(timing="published"), kinloss.Departures())
        else:
            model = Model(births, question, kinloss.Departures(frailty_variance=frailty_variance))
        return [one.comparison for one in self.answer(model)]


def read_surveys(given: argparse.Namespace) -> list[Survey]:
    table = pd.read_csv(given.surveys).assign(country=lambda rows: rows.country.str.strip()).sort_values("country")
    known = table.country.isin(pd.read_csv(given.fertility[0], sep=None, engine="python").country)
    print(f"{known.sum()} countries. There are no rates for: {', '.join(table.country[~known])}.")
    files = {"mortality": given.mortality, "fertility": given.fertility}
    return [
        Survey(row, kinloss.read_rates(**files, country=row.country, years=(FIRST_YEAR, row.year)))
        for _, row in table[known].iterrows()
    ]


def fitted(surveys: list[Survey], births: str) -> float:
    def trial(values: dict[str, float]) -> list[Comparison]:
        return [survey.under(births, **values)[0] for survey in surveys]

    return search(["frailty_variance"], trial).values["frailty_variance"]


def rows(surveys: list[Survey], births: str, variance: float = 0.0) -> list[dict[str, object]]:
    """The shares, in percent, under one model."""
    return [
        {
            "model": births + ", with frailty" * bool(variance),
            "country": survey.country,
            "share": share,
            "survey": 100 * found.observation.values[0],
            "value": 100 * found.values[0],
            "error": 100 * found.differences[0],
        }
        for survey in surveys
        for share, found in zip(SHARES, survey.under(births, variance), strict=False)
    ]


def summary(table: pd.DataFrame) -> pd.DataFrame:
    def of(errors: pd.Series) -> pd.Series:
        too_high = f"{(errors > 0).sum()} of {len(errors)}"
        return pd.Series(
            {"mean error": f"{errors.mean():+.1f}", "mean size": errors.abs().mean(), "too high": too_high}
        )

    parts = {
        share: part.groupby("model", sort=False).error.apply(of).unstack(sort=False)
        for share, part in table.groupby("share")
    }
    whole = pd.concat(parts, axis="columns")
    return whole.set_axis(map(": ".join, whole.columns), axis="columns")


def draw(table: pd.DataFrame, path: Path) -> None:
    figure, axes = new_figure(1, 2, panel=(4.2, 4.3))
    looks = {PAPERS: (COLOURS[1], "o"), "US parity, with frailty": (COLOURS[0], "^")}
    for ax, (share, part) in zip(axes.flat, table.groupby("share"), strict=True):
        for model, (colour, marker) in looks.items():
            one = part[part.model == model]
            ax.plot(one.survey, one.value, marker, color=colour, markersize=4, label=model)
        ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
        ax.set(title=f"Lost: {share.lower()}", xlabel="Survey, %", ylabel="Model, %", xlim=(0, 100), ylim=(0, 100))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "fertility"):
        parser.add_argument(f"--{name}", required=True, nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--surveys", required=True, type=Path, metavar="CSV")
    parser.add_argument("--figure", type=Path, metavar="PNG")
    parser.add_argument("--table", type=Path, metavar="CSV", help="write every country's values")
    given = parser.parse_args()
    surveys = read_surveys(given)
    halves = surveys[::2], surveys[1::2]

    found = [row for births in (PAPERS, *PATTERNS) for row in rows(surveys, births)]
    for births in list(PATTERNS)[:2]:
        for fitting, testing in (halves, halves[::-1]):
            variance = fitted(fitting, births)
            fewer = np.mean([1 - s.under(births, variance)[-1].values / s.under(births)[-1].values for s in testing])
            print(f"{births}: the variance is {variance:.3g}, fitted to {len(fitting)} countries.", end=" ")
            print(f"In the others, living mothers have lost {fewer:.0%} fewer children with it.", flush=True)
            found += rows(testing, births, variance)
    table = pd.DataFrame(found)
    show("Model less survey, in points. Each country has the variance of the other half", summary(table), "{:.1f}")
    tested = table[table.country.isin([survey.country for survey in halves[1]])]
    show("The second half alone", summary(tested), "{:.1f}")
    last = table[table.model == table.model.iloc[-1]].sort_values("error")
    for share, part in last.groupby("share"):
        ends = part.iloc[np.r_[:3, -3:0]].set_index("country")[["survey", "value", "error"]]
        show(
            f"{share}, {part.model.iloc[0]}: the largest errors. The surveys' mean is {part.survey.mean():.1f}",
            ends,
            "{:.1f}",
        )
    if given.table:
        table.to_csv(given.table, index=False)
    if given.figure:
        draw(table, given.figure)


if __name__ == "__main__":
    main()
