"""Simulations whose families didn't come from one seed of this release.

`count`, `covariance` and `people` draw a simulation's families again. These must draw the same ones, or refuse.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.counts import Count
from kin_inputs.errors import InputError, whole_number
from kin_inputs.question import Question
from kinloss.results.simulation import Simulation, first_families
from kinloss.storage.contents import Contents, tally_of
from microsim.tally import Integers, Tally


@dataclass(frozen=True, eq=False, repr=False)
class Merged(Simulation):
    """The families of several `runs`, as one simulation. `seed` is the tuple of their seeds."""

    runs: tuple[Simulation, ...]

    def count(self, count: Count | Mapping[str, Count], *, threads: int | None = None) -> xr.Dataset:
        """As `Simulation.count`, over the families of every run."""
        each, n = xr.concat([run.count(count, threads=threads) for run in self.runs], "run"), self._sizes
        total = n.sum("run")
        mean, prevalence = ((each[name] * n).sum("run") / total for name in ("mean", "prevalence"))
        sd = ((each.sd**2 * (n - 1) + (each["mean"] - mean) ** 2 * n).sum("run") / (total - 1)) ** 0.5
        columns = {"mean": mean, "mean_se": sd / total**0.5, "sd": sd, "prevalence": prevalence}
        return xr.Dataset(columns | {"prevalence_se": (prevalence * (1 - prevalence) / total) ** 0.5})

    def covariance(
        self,
        between: str | Mapping[str, Count] = "kin",
        *,
        measure: str = "cumulative_deaths",
        kin: str | None = None,
        cause: str | None = None,
        threads: int | None = None,
    ) -> xr.Dataset:
        """As `Simulation.covariance`, over the families of every run. Its error comes from the runs' own."""
        asked: dict[str, Any] = {"measure": measure, "kin": kin, "cause": cause, "threads": threads}
        each, n = xr.concat([run.covariance(between, **asked) for run in self.runs], "run"), self._sizes
        if isinstance(between, str):
            fixed: dict[str, Any] = {"kin": kin, "cause": cause}
            between = {name: Count(measure, **fixed | {between: name}) for name in each["first"].values.tolist()}
        means = xr.concat([run.count(between, threads=threads)["mean"] for run in self.runs], "run")
        total = n.sum("run")
        apart = means - (means * n).sum("run") / total
        products = each.covariance * (n - 1) + apart.rename(count="first") * apart.rename(count="second") * n
        covariance = products.sum("run") / (total - 1)
        variance = np.maximum(np.diagonal(covariance.values, axis1=-3, axis2=-2).swapaxes(-1, -2), 0)
        spread = covariance.copy(data=np.sqrt(variance[..., None, :] * variance[..., None, :, :]))
        return xr.Dataset(
            {
                "covariance": covariance,
                "covariance_se": ((each.covariance_se * n) ** 2).sum("run") ** 0.5 / total,
                "correlation": covariance / spread.where(spread > 0),
            }
        )

    def count_frequencies(self, wanted: Sequence[Count]) -> Integers:
        each = [run.count_frequencies(wanted) for run in self.runs]
        size = max(one.shape[-1] for one in each)
        return np.sum([np.pad(one, [(0, 0)] * 3 + [(0, size - one.shape[-1])]) for one in each], axis=0)

    def people(self, families: int = 1) -> pd.DataFrame:
        """As `Simulation.people`. The first run's families come first, and the numbering runs on."""
        sizes = [int(run.tallies[0].families.min()) for run in self.runs]
        families, before, tables = whole_number("families", families, 1, sum(sizes)), 0, []
        for run, size in zip(self.runs, sizes, strict=True):
            if before < families:
                table = run.people(min(size, families - before))
                tables.append(table.assign(family=table.family + before))
            before += size
        return pd.concat(tables, ignore_index=True)

    def each_run(self) -> tuple[Simulation, ...]:
        return self.runs

    def seeds(self) -> dict[int, int]:
        return {seed: families for run in self.runs for seed, families in run.seeds().items()}

    @property
    def repeat_keywords(self) -> None:
        return None

    @property
    def _sizes(self) -> xr.DataArray:
        return xr.DataArray([run.tallies[0].families for run in self.runs], dims=("run", "age_focal"))


@dataclass(frozen=True, eq=False, repr=False)
class Unrepeatable(Simulation):
    """A simulation saved by a release whose seeds gave other families. It has all that was tallied."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f"This needs the families of seed {self.seed} again, but the release of kinloss that saved them drew "
            "families differently. Simulate anew, or use the release that run.json names."
        )

    count = covariance = people = count_frequencies = seeds = _refuse

    def _first_families(self) -> None:
        return None


def pool(question: Question, runs: Sequence[Simulation]) -> Simulation:
    """Add up runs of one question, in the order of their seeds."""
    runs = tuple(sorted(runs, key=lambda run: run.seed))
    tallies = tuple(Tally.empty(question) for _ in range(question.n_views))
    for run in runs:
        for total, tally in zip(tallies, run.tallies, strict=True):
            total.add(tally)
    seeds: Any = tuple(run.seed for run in runs)
    return Merged.of(question, tallies, seeds, runs=runs)


def simulation_of(question: Question, contents: Contents) -> Simulation:
    """The simulation that was saved. Its families are drawn again only if this release draws the same ones."""

    def run(saved: Contents) -> Simulation:
        same = saved["sample"] is not None and saved["sample"] == first_families(question, saved["seed"])
        return (Simulation if same else Unrepeatable).of(
            question, tuple(map(tally_of, saved["tallies"])), saved["seed"]
        )

    runs = [run(saved) for saved in contents["runs"]]
    return runs[0] if len(runs) == 1 else pool(question, runs)
