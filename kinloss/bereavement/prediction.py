"""`predict_bereaved`: how many people a population of a given size may see bereaved.

If people were bereaved independently, the number would have the variance Σ n p (1 − p). But one death bereaves
several, so it is larger, by a *design effect* that doesn't depend on the population's size. Whole populations measure
it: it is the variance of their bereaved about what their people's ages and sexes predict, over that sum.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import scipy  # which loads scipy.stats, a second of work, only when it is used
import xarray as xr

from kin_inputs.answers.long import tidy
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, whole_number
from kin_inputs.losses import DIMS
from kin_inputs.rates import ALL, Rates
from kinloss.bereavement import people
from kinloss.bereavement.result import Bereavement
from kinloss.bereavement.sampling import REPLICATE, estimate
from kinloss.display.glance import Column
from kinloss.display.headline import Headline, Tabled
from kinloss.display.method_notes import model_notes, rates_words
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.running.work import Work
from kinloss.uncertainty.quantiles import tails
from microsim.population.losses import PopulationLosses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PEOPLE, REPLICATES = 5_000, 200
_PERSON = ["sex_focal", "age_focal"]
_UNCERTAIN = ("draws", "resample")


class BereavedPrediction(Tabled, pd.DataFrame):
    """The table that `predict_bereaved` gives, with a `plot` and a `paper_table`. Any part of it is a DataFrame."""

    _metadata = ["about"]  # noqa: RUF012 (pandas asks for a list)
    about: Headline

    def headline(self) -> Headline:
        return replace(self.about, data=self.assign(expected_low=self["low"], expected_high=self["high"]))

    def plot(self, **choices: Any) -> "Figure":
        """The expected number bereaved and its interval, for each kin. The keywords are those of `paper_table`."""
        from kinloss.plots.predictions import plot_intervals

        return plot_intervals(self.paper_table(**choices))


@takes(declared.Bereaved)
def predict_bereaved(rates: Rates, size: int, **options: Unpack[declared.Bereaved]) -> BereavedPrediction:
    """A prediction interval for the number bereaved in a closed population, where relatives' losses go together.

    `people` and `replicates` are 5,000 and 200 by default. They set only how well the design effect is measured.

    Parameters
    ----------
    rates
        Their population, or else their stable one, gives the shares of the sexes and ages.
    size
        The number of people, of the sexes and ages that are asked about.
    {options}

    Returns
    -------
    BereavedPrediction
        A DataFrame. By kin and cause, it has the `expected` number, `low` and `high`, the `design_effect` with its
        standard error, and the variances `from_chance`, `from_rates` and `from_sampling`.

    Examples
    --------
    >>> predict_bereaved(town, 20_000, kin="close_kin", resample=200)
    """
    size, work = whole_number("size", size, 1), Work.of(options)
    sizes = {name: options.get(name) or usual for name, usual in (("people", PEOPLE), ("replicates", REPLICATES))}
    request = Request.of("bereaved", rates, {**options, **sizes})
    for name in request.given.keys() & {"counterfactual", "age_groups"}:
        raise InputError(f"predict_bereaved has no use for {name}. Leave it out.")
    model = people.answer(request.adding(families=0), work)
    grown = people.answer(_in_one_year(request, model), work)
    tally, losses = grown.simulation, grown.losses
    assert isinstance(tally, PopulationLosses)

    def like_model(array: xr.DataArray) -> xr.DataArray:
        return array if model.question.periods else array.squeeze("year", drop=True)

    simulated, n = estimate(losses, tally), tally.replicates
    seen, focals = (
        losses.label(tally.counts["bereaved"], (*DIMS, REPLICATE)),
        losses.label(tally.focals, (*DIMS[2:], REPLICATE)),
    )
    squares = (seen - simulated.mean * focals).sum(_PERSON) ** 2 * n / (n - 1)
    independent = (simulated.mean * (1 - simulated.mean) * focals).sum(_PERSON).mean(REPLICATE)
    ratios = like_model(squares / independent.where(independent > 0))

    def scaled(one: Bereavement) -> xr.DataArray:
        return size * one.population / one.population.sum(_PERSON)

    # The model's chances are used wherever it has them and its assumptions are kept.
    chance, exact = like_model(simulated.mean), model.probability.get("exact")
    broken = bool(request.departures.given.keys() - {"separation", "unions"})
    exact = np.nan * chance if exact is None or broken else exact
    own, chance, population = exact.notnull().all(_PERSON), exact.fillna(chance), scaled(model)
    sampling = (like_model(simulated.errors) * population).sum(_PERSON) ** 2
    expected = (chance * population).sum(_PERSON)
    drawn = [(one.probability.exact * scaled(one)).sum(_PERSON, skipna=False) for one in model.draws]
    data = xr.Dataset(
        {
            "expected": expected,
            "design_effect": ratios.mean(REPLICATE, skipna=False),
            "design_effect_se": ratios.std(REPLICATE, skipna=False) / np.sqrt(n - 1),
            "from_chance": ratios.mean(REPLICATE, skipna=False) * (chance * (1 - chance) * population).sum(_PERSON),
            "from_rates": xr.concat(drawn, "draw").var("draw", ddof=1, skipna=False) if drawn else 0 * expected,
            "from_sampling": sampling.sum(REPLICATE).where(~own, 0),
        }
    )
    table = tidy(data)
    variance = table.from_chance + table.from_rates.fillna(0) + table.from_sampling
    ends = [_quantile(share, table.expected.to_numpy(), variance.to_numpy()) for share in tails(request["level"])]
    for place, (name, end) in enumerate(zip(("low", "high"), ends, strict=True), table.columns.get_loc("expected") + 1):
        table.insert(place, name, pd.array(np.clip(end, 0, size), "Int64"))
    found, question = BereavedPrediction(table), model.question
    notes = [
        f"The range is a prediction for one such population{', with uncertain rates' * bool(drawn)}. The design effect "
        "is how many times its variance exceeds that for people who are bereaved independently. It is measured in "
        f"{n:,} simulated populations of {tally.people:,} people.",
        *request.departures.notes,
        *(note for note in model_notes(question) if not note.startswith("No population")),
    ]
    found.about = Headline(
        f"People who lose kin {model.window}, in a population of {size:,}",
        rates_words(question),
        table,
        ("year", "kin", "cause"),
        (Column("expected", "People bereaved", 0), Column("design_effect", "Design effect")),
        notes,
        {"cause": [ALL], "year": question.periods[-1:]},
        level=request["level"],
    )
    return found


def _in_one_year(request: Request, model: Bereavement) -> Request:
    """The simulation to make. Under fixed rates it would pool many years, so those rates are given as two years'."""
    given, rates = {name: one for name, one in request.given.items() if name not in _UNCERTAIN}, model.question.rates
    if rates.changing:
        return replace(request, given=given)
    last = rates.years[0] if rates.years else 0
    given.pop("year", None)
    return replace(request, rates=rates.held((last - rates.step, last)), given=given | {"period": last})


def _quantile(share: float, mean: Floats, variance: Floats) -> Floats:
    """Of a negative binomial, as a sum of clusters nearly is; or of a normal, if the variance is below the mean."""
    clustered = variance > mean
    p = np.divide(mean, variance, out=np.full(len(mean), 0.5), where=clustered)
    normal = np.round(mean + scipy.stats.norm.ppf(share) * np.sqrt(variance))
    return np.where(clustered, scipy.stats.nbinom.ppf(share, np.maximum(mean, 1e-300) * p / (1 - p), p), normal)
