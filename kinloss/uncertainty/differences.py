"""`difference`: two populations' results, and how much of the gap is due to each rate.

The rates move in a straight line from the first population's to the second's, and each one's part is its slope
times its change, integrated along the way (the line integral method of Horiuchi, Wilmoth and Pletcher). The parts
add up to the difference, whichever population comes first.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import Options, Question
from kin_inputs.rates import ALL, Rates
from kin_inputs.scenarios import paired
from kinloss.display.headline import Headline, Numbers, Tabled
from kinloss.display.method_notes import focal_words, model_notes
from kinloss.display.selection import source
from kinloss.uncertainty.headlines import KEYS, by_rate_rows, by_sex_columns
from kinloss.uncertainty.sensitivities import by_rate, by_rate_table, one_result, result_label
from matrix_model.adjoint.slopes import Adjoint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NODES = (4, 8, 16, 32, 64, 128)  # of Gauss and Legendre's rule, tried in turn
_LEFT_OVER = 1e-10  # as a share of the results
_BESIDES = {"female_share": "sex ratio at birth", "population": "population by age", "parent_ages": "parents' ages"}


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Tabled):
    """The results under the `first` and `second` rates, and the parts of second − first.

    `parts` holds `mortality` by (sex, age, cause), `fertility` by (sex, age) and, for stages other than parity,
    `moves`. `besides` has the parts of other inputs that differ, such as the sex ratio at birth.
    """

    title: str
    first: float
    second: float
    parts: xr.Dataset
    besides: dict[str, float]
    source: str
    notes: tuple[str, ...]

    def totals(self) -> pd.Series:
        """The parts of each cause, of fertility and of the rest. They add up to second − first."""
        sums = self.parts.sum([dim for dim in self.parts.dims if dim != "cause"])
        causes = {f"mortality: {cause}": part for cause, part in sums.mortality.to_series().items()}
        return pd.Series(causes | {name: sums[name].item() for name in sums if name != "mortality"} | self.besides)

    def table(self) -> pd.DataFrame:
        """A row for each rate, by year, sex, age and cause, and then one for each of `besides`."""
        besides = [pd.DataFrame({"rate": [name], "part": [part]}) for name, part in self.besides.items()]
        return pd.concat([by_rate_table({"part": self.parts}), *besides], ignore_index=True).astype({"age": "Int64"})

    def headline(self) -> Headline:
        return self.headline_in_groups(None)

    def headline_in_groups(self, ages: Numbers) -> Headline:
        others = {str(name).capitalize(): part for name, part in self.parts.items() if name != "mortality"}
        rest = {name.capitalize(): part for name, part in self.besides.items()}
        rest["Whole difference"] = self.second - self.first
        last = pd.DataFrame({"rate": list(rest), "age_group": ALL, "total": list(rest.values())})
        rows = pd.concat([by_rate_rows(self.parts.mortality, others, ages), last], ignore_index=True)
        method = (
            f"The result goes from {self.first:.4g} to {self.second:.4g}. Each row is the part of that difference "
            "which is due to one rate, by the line integral method of Horiuchi, Wilmoth and Pletcher."
        )
        title = f"The difference in the {self.title[0].lower()}{self.title[1:]}"
        return Headline(title, self.source, rows, KEYS, by_sex_columns(rows), [method, *self.notes])

    def plot(self) -> "Figure":
        """The parts of each cause and of fertility, by age."""
        from kinloss.plots.drivers import plot_drivers

        title = f"{self.title}: from {self.first:.4g} to {self.second:.4g}\n{self.source}"
        return plot_drivers(self.parts.mortality, self.parts.fertility, title, "Part of the difference")

    def __repr__(self) -> str:
        parts = self.totals().to_string(float_format="{:+.4f}".format)
        return f"{self.title}: {self.first:.6g} to {self.second:.6g}\n{self.source}\n{parts}"


def difference(
    first: Rates, second: Rates, count: Count, *, age: int, statistic: str = "mean", **options: Unpack[Options]
) -> Difference:
    """Split the difference in one mean or prevalence by age, cause and fertility, with nothing left over.

    Parameters
    ----------
    first, second
        Two populations, or two years of one from `Rates.in_year`. Rates that change must cover the same years.
    count, age, statistic, **options
        As for `sensitivity`.

    Returns
    -------
    Difference
        `totals()` has each cause's part and fertility's, `parts` has them by sex and age, and `plot()` draws them.

    Examples
    --------
    >>> difference(example("japan-1947"), example("japan-2014"), Count("living", kin="siblings"), age=60).totals()
    """
    start, end = _comparable(*(one_result(rates, count, age, options) for rates in (first, second)))
    old, new, at = start.rates, end.rates, (count, statistic, 0, start.ages[0])

    def value(rates: Rates) -> float:
        return Adjoint(start.replace(rates=rates)).value(*at)

    # The other inputs go half way before the rates move, and the rest of the way after.
    ends, besides = (value(old), value(new)), {}
    if np.isnan(ends).any():
        raise InputError(f"No Focal can be in the stages {', '.join(start.focal_stage)} at age {age}.")
    reached = ends
    for name, words in _BESIDES.items():
        if not np.array_equal(getattr(old, name), getattr(new, name)):
            half: dict[str, Any] = {name: (getattr(old, name) + getattr(new, name)) / 2}
            old, new = old.replace(**half), new.replace(**half)
            before, reached = reached, (value(old), value(new))
            besides[words] = reached[0] - before[0] + before[1] - reached[1]

    line = _Line(old, new)
    for n in _NODES:
        nodes, weights = np.polynomial.legendre.leggauss(n)
        parts: dict[str, Floats] = {}
        for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            for name, rise in line.rises(Adjoint(start.replace(rates=line.at(node))), at).items():
                parts[name] = parts.get(name, 0) + weight * rise
        left = reached[1] - reached[0] - sum(part.sum() for part in parts.values())
        if abs(left) <= _LEFT_OVER * np.abs(ends).max():
            title, between = result_label(start, count, statistic), f"From {source(start, {})} to {source(end, {})}"
            notes = (focal_words(start), *model_notes(start), *model_notes(end))
            return Difference(title, *ends, by_rate(old, (), **parts), besides, between, notes)
    raise InputError(f"The parts leave {left:.2g} over, as the result doesn't change smoothly between these rates.")


class _Line:
    """The way between two sets of rates. Hazards move evenly, but where death is certain in one, the chances do."""

    def __init__(self, old: Rates, new: Rates) -> None:
        self.rates, self.ends = old, (old.staged, new.staged)
        self.certain = ((old.staged.survival == 0) | (new.staged.survival == 0))[..., None]
        self.risks = [
            one.cause_shares * np.where(self.certain, 1 - p, -np.log(np.where(p > 0, p, 1)))
            for one in self.ends
            for p in [one.survival[..., None]]
        ]

    def at(self, share: float) -> Rates:
        def between(name: str) -> Floats:
            return np.asarray((1 - share) * getattr(self.ends[0], name) + share * getattr(self.ends[1], name))

        risks = (1 - share) * self.risks[0] + share * self.risks[1]
        total = risks.sum(axis=-1, keepdims=True)
        arrays: dict[str, Any] = {
            "survival": np.where(self.certain[..., 0], between("survival"), np.exp(-total[..., 0])),
            "cause_shares": np.divide(risks, total, out=between("cause_shares"), where=total > 0),
            "fertility": between("fertility"),
        }
        if self.rates.stages is None:
            return self.rates.replace(**{name: array[:, :, :, 0] for name, array in arrays.items()})
        return self.rates.replace(stages=self.rates.stages.replace(moves=between("moves"), pattern=None, **arrays))

    def rises(self, adjoint: Adjoint, at: tuple[Count, str, int, int]) -> dict[str, Floats]:
        """Each rate's slope times its change."""
        slopes, (old, new) = adjoint.slopes(*at), self.ends
        surviving = slopes.surviving * (slopes.rates.staged.survival > 0)
        by_chance = slopes.dying[..., None] * slopes.counted - surviving[..., None]
        by_risk = np.where(self.certain, by_chance, slopes.hazard(kept=False))
        found = {
            "mortality": (by_risk * (self.risks[1] - self.risks[0])).sum(axis=3),
            "fertility": (slopes.births * (new.fertility - old.fertility)).sum(axis=3),
        }
        moving = len(old) > 1 and not old.parity
        return found | ({"moves": (slopes.moves * (new.moves - old.moves)).sum(axis=(3, 4))} if moving else {})


def _comparable(first: Question, second: Question) -> tuple[Question, Question]:
    """The two questions with the same ages and causes."""
    n_ages = max(first.rates.n_ages, second.rates.n_ages)
    old, new = (_with_ages(one.rates, n_ages) for one in (first, second))
    alike = {
        "sexes": old.sexes == new.sexes,
        "years, if they change": old.years == new.years or not (old.changing or new.changing),
        "step and stages": (old.step, old.staged.names, old.staged.parity)
        == (new.step, new.staged.names, new.staged.parity)
        and np.array_equal(old.staged.birth_stages, new.staged.birth_stages),
        "source of parents' ages: a population, given ages or neither": all(
            (getattr(old, name) is None) == (getattr(new, name) is None) for name in _BESIDES
        ),
    }
    for what in (what for what, same in alike.items() if not same):
        raise InputError(f"{old!r} and {new!r} can be compared only if they have the same {what}.")
    return paired(first.replace(rates=old), second.replace(rates=new))


def _with_ages(rates: Rates, n_ages: int) -> Rates:
    """The same lives, with the last age's rates repeated up to `n_ages`."""
    if not (more := n_ages - rates.n_ages):
        return rates
    if rates.stages is not None or (rates.open_last_age and rates.fertility[..., -1].any()):
        raise InputError(
            f"{rates!r} has stages, or births in its open last age, so the other must end at the same age."
        )
    modes: dict[str, Any] = dict.fromkeys(("survival", "cause_shares"), "edge")
    modes |= dict.fromkeys(("fertility", "population", "parent_ages"), "constant")
    arrays = {name: array for name in modes if (array := getattr(rates, name)) is not None}
    padded: dict[str, Any] = {
        name: np.pad(one, [(0, more * (axis == 2)) for axis in range(one.ndim)], modes[name])
        for name, one in arrays.items()
    }
    return rates.replace(**padded)
