"""`predict_family`: how many kin one family may have, when the rates are uncertain too."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kinloss.display.glance import Column
from kinloss.display.headline import Headline, Tabled
from kinloss.display.method_notes import focal_words, model_notes, rates_words
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.results.headlines import EXACT
from kinloss.running.work import Work
from kinloss.uncertainty.drawing import Drawing, under
from kinloss.uncertainty.quantiles import tails
from kinloss.uncertainty.sensitivities import count_words, one_result
from matrix_model.exact import Exact

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class FamilyPrediction(Tabled):
    """One family's count lies from `low` to `high` with the `chance`, which is at least the level asked for.

    Its variance is `between_families` plus `from_rates`. `probability` is that of each count.
    """

    mean: float
    low: int
    high: int
    chance: float
    between_families: float
    from_rates: float
    probability: pd.Series
    title: str = field(repr=False)
    source: str = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    def headline(self) -> Headline:
        columns = [
            Column("mean", "Mean number"),
            Column("low", "Lower limit", 0),
            Column("high", "Upper limit", 0),
            Column("chance", "Families within the limits, %", 1, 100),
            Column("between_families", "Variance between families"),
            Column("from_rates", "Variance from the rates"),
        ]
        rows = pd.DataFrame({one.name: [getattr(self, one.name)] for one in columns})
        return Headline(f"A prediction for one family: {self.title}", self.source, rows, (), columns, self.notes)

    def plot(self) -> "Figure":
        """The probability of each count, with the interval marked."""
        from kinloss.plots.predictions import plot_family

        return plot_family(self)


@takes(declared.Project)
def predict_family(rates: Rates, count: Count, *, age: int, **options: Unpack[declared.Project]) -> FamilyPrediction:
    """A prediction interval for one Focal's count, from its exact distribution averaged over any draws of the rates.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`.
    count, age
        What is counted, and Focal's age.
    {options}

    Returns
    -------
    FamilyPrediction
        `low` and `high`, and the two parts of the variance.

    Examples
    --------
    >>> predict_family(town, Count("cumulative_deaths", kin="cousins"), age=80, resample=200)
    """
    request = Request.of("project", rates, options)
    question, year = one_result(rates, count, age, request.among(declared.Model)), request["year"]  # type: ignore[arg-type]
    shares, drawing = tails(request["level"]), Drawing.of(request)

    def distribution(drawn: Rates) -> Floats:
        return Exact(under(question, drawn, year), ()).count(count).probability.values.ravel()

    weights = count.weights(question)
    each = list(drawing.map(distribution, Work.of(options), weights, age)) if drawing else [distribution(rates)]
    counts = np.arange(max(map(len, each)))
    by_draw = np.array([np.pad(one, (0, len(counts) - len(one))) for one in each])
    if np.isnan(by_draw).any():
        raise InputError(f"No Focal can be in the stages {', '.join(question.focal_stage)} at age {age}.")
    probability, means = by_draw.mean(axis=0), by_draw @ counts
    low, high = (min(int(place), counts[-1]) for place in np.searchsorted(probability.cumsum(), shares))
    within = float((by_draw @ counts**2 - means**2).mean())
    series = pd.Series(probability, pd.Index(counts, name="count"), name="probability")
    chance = float(probability[low : high + 1].sum())
    drawn = f"The distribution is averaged over {len(each):,} draws of the rates." if drawing else ""
    notes = (focal_words(question), EXACT, drawn, *model_notes(question))
    words = (count_words(question, count), rates_words(question), notes)
    return FamilyPrediction(float(means.mean()), low, int(high), chance, within, float(means.var()), series, *words)
