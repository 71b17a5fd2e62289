"""The error in rates that comes from their counts: deaths and births are Poisson, and causes multinomial."""

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.draws import Draws, how_many, with_hazards_times
from kin_inputs.errors import InputError, checked_seed
from kin_inputs.events import Events
from kin_inputs.rates import Rates, checked_rates

_WORDS = {"survival": "mortality", "fertility": "fertility", "cause_shares": "causes of death"}


def events_of(rates: Rates) -> Events:
    """The counts behind some rates, or an error that says what is needed."""
    if checked_rates(rates).events is None:
        raise InputError(
            f"{rates.name}: --resample needs the counts behind the rates, and these have none. Give --mortality as "
            "deaths and exposures, --fertility as births and exposures, or --causes as deaths. Counts by stage "
            "aren't kept, and rates lose their counts when they are changed by more than a factor: in Python, draw "
            "first, as in draws=resample(rates, 200).then(change). Without counts, use --draw or --bounds."
        )
    assert rates.events is not None
    return rates.events


def resample(rates: Rates, draws: int = 200, *, seed: int = 1) -> Draws:
    """Draw the rates that other counts would have given, from the same people and the same risks.

    Deaths and births are drawn as Poisson, and deaths by cause as multinomial, in the age groups and periods in
    which they were read. Rates that came without counts don't vary, nor does one whose count is 0.

    Parameters
    ----------
    rates
        From `read_rates`, given deaths or births and their exposures.
    draws, seed
        How many. A seed gives the same draws in any order, and on any computer.

    Returns
    -------
    Draws
        Give them as `draws` to any command, or go through them yourself.

    Notes
    -----
    The counts stay with the rates through `between`, `in_year`, `scale_cause`, `with_parity` and saving. Any other
    change to a counted rate drops them, so draw first, as in the example. Counts by stage aren't kept. Old ages that
    follow a fitted curve err with the counts that it was fitted to.

    Examples
    --------
    >>> project(remove_cause(town, "cancer"), draws=resample(town, 500).then(lambda r: remove_cause(r, "cancer")))
    """
    events, size, seed = events_of(rates), how_many("resample", draws), checked_seed(seed)
    note, plain, n_rows = _note(rates, events), rates.replace(events=None), events.n_rows
    deaths, shares = _cause_counts(events)

    def drawn(number: int) -> Rates:
        generator = np.random.default_rng([seed, number])
        error = generator.poisson(events.counts) / events.counts - 1
        factor = np.maximum(1 + np.bincount(events.rows, events.loadings * error[events.columns], n_rows), 0)
        hazards = factor[events.death_rows][..., None]
        if deaths.any():
            expected = deaths[:, None] * shares
            again = generator.multinomial(deaths.astype(np.int64), shares)
            hazards = (
                hazards * np.divide(again, expected, out=np.ones(shares.shape), where=expected > 0)[events.cause_groups]
            )
        return _with_fertility_times(with_hazards_times(plain, hazards, note), factor[events.birth_rows])

    return Draws(drawn, size, ["resample", rates, seed], resampled=True)


def delta_variances(rates: Rates, hazard: Floats, fertility: Floats) -> dict[str, float]:
    """The delta method: a result's variance from the counts of `deaths`, `births` and `causes`.

    `hazard` (year, sex, age, cause) and `fertility` (year, sex, age) are its derivatives by their logarithms.
    A Poisson count D has the relative variance 1 / D. The shares p of N deaths have (diag(1 / p) − 1) / N.
    """
    events = events_of(rates)

    def poisson(cells: np.ndarray, slopes: Floats) -> float:
        by_row = np.bincount(cells.ravel(), slopes.ravel(), events.n_rows)
        by_count = np.bincount(events.columns, events.loadings * by_row[events.rows], len(events.counts))
        return float((by_count**2 / events.counts).sum())

    causes, (deaths, shares) = 0.0, _cause_counts(events)
    if deaths.any():
        slopes = np.zeros(shares.shape)
        np.add.at(slopes, events.cause_groups, hazard)
        slopes, shares = np.where(shares > 0, slopes, 0)[deaths > 0], shares[deaths > 0]
        each = (slopes**2 / np.where(shares > 0, shares, 1)).sum(axis=1) - slopes.sum(axis=1) ** 2
        causes = max(float((each / deaths[deaths > 0]).sum()), 0.0)
    return {
        "deaths": poisson(events.death_rows, hazard.sum(axis=-1)),
        "births": poisson(events.birth_rows, fertility),
        "causes": causes,
    }


def _cause_counts(events: Events) -> tuple[Floats, Floats]:
    """Each group's whole number of deaths, and their shares."""
    total = events.by_cause.sum(axis=1)
    return np.where(total > 0, np.maximum(np.round(total), 1), 0), events.by_cause / np.where(total, total, 1)[:, None]


def _with_fertility_times(rates: Rates, factor: Floats) -> Rates:
    if (factor == 1).all():
        return rates
    if rates.stages is None or rates.stages.parity:
        return rates.replace(fertility=rates.fertility * factor)
    return rates.replace(stages=rates.stages.replace(fertility=rates.stages.fertility * factor[..., None]))


def _note(rates: Rates, events: Events) -> str:
    varied, certain = [], []
    for name, words in _WORDS.items():
        counted = np.asarray(events.cells(name).any(axis=2))
        if counted.any():
            varied.append(words)
        if name == "cause_shares" and not rates.has_causes:
            continue
        if not counted.any():
            certain.append(words)
        elif not counted.all():
            sexes = [sex for sex, years in zip(rates.sexes, counted.T, strict=True) if not years.all()]
            certain.append(f"{' and '.join(sexes)} {words}" + " in some years" * bool(counted.any(axis=0).all()))
    rest = f" Without counts, these are taken as certain: {', '.join(certain)}." if certain else ""
    return (
        f"Intervals come from drawing the counts behind {' and '.join(varied)} again at random, as chance might have "
        f"made them (resampling).{rest}"
    )
