"""How far a model's distribution of a count is from an observation, and what sampling error alone would give."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats
from kin_inputs.observations import DISTRIBUTION, MEAN, Observation

_MEAN_SIZE = np.sqrt(2 / np.pi)  # E|Z| for a standard normal Z


class Comparison(NamedTuple):
    """A model's `values` in an observation's bins.

    `value_errors` are the simulation's standard errors, and `sampling_errors` the survey's, NaN if not known.
    """

    observation: Observation
    values: Floats
    value_errors: Floats
    sampling_errors: Floats

    @property
    def differences(self) -> Floats:
        return self.values - self.observation.values

    @property
    def z(self) -> Floats:
        """The differences in standard errors, where the survey's are known."""
        errors = np.hypot(self.sampling_errors, self.value_errors)
        return self.differences / np.where(errors > 0, errors, np.nan)

    @property
    def distance(self) -> float:
        """The size of the difference. For a distribution it is the total variation distance, Σ|p − q| / 2."""
        return self._summed(np.abs(self.differences))

    @property
    def sampling_distance(self) -> float:
        """The mean distance that a right model would have from a sample of this size."""
        return self._summed(_MEAN_SIZE * self.sampling_errors)

    @property
    def simulation_distance(self) -> float:
        """The mean distance of a simulation of this size from its own model."""
        return self._summed(_MEAN_SIZE * self.value_errors)

    def _summed(self, sizes: Floats) -> float:
        return float(sizes.sum() / (2 if self.observation.statistic == DISTRIBUTION else 1))


def compare(observation: Observation, probability: Floats) -> Comparison:
    """`probability` is (estimate, count): the model's, and then, if simulated, that without each replicate."""
    counts = np.arange(probability.shape[1])
    inside = np.array([(first <= counts) & (counts <= last) for first, last in observation.bins])
    terms = inside * (counts if observation.statistic == MEAN else 1.0)
    values, *left_out = probability @ terms.T
    jackknife = np.sqrt((len(left_out) - 1) * np.var(left_out, axis=0)) if left_out else 0 * values
    # Where only the sample's size is known, the variance is the model's, so that an empty bin has an error too.
    variance = np.maximum(terms**2 @ probability[0] - values**2, 0)
    errors = np.where(np.isnan(observation.errors), np.sqrt(variance / observation.n), observation.errors)
    return Comparison(observation, values, jackknife, errors)


def steps(distances: pd.DataFrame) -> pd.DataFrame:
    """What each model does to the mean distance. `distances` is (observation, model), with the models in order.

    `removed` and `left` are shares of the first model's distance. The means are over the observations that all the
    models answer, apart from models that answer none.
    """
    known = distances.dropna(axis="columns", how="all").dropna()
    mean = known.mean().dropna()
    first = mean.iloc[0] if len(mean) and mean.iloc[0] > 0 else np.nan
    return pd.DataFrame(
        {"observations": len(known), "distance": mean, "removed": -mean.diff() / first, "left": mean / first}
    )
