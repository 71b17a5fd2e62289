"""Refusing questions whose families would be too large to count."""

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.question import Options, ask
from kin_inputs.rates import Rates
from matrix_model.projection import Projection, project


def project_within_limits(rates: Rates, options: Options) -> Projection:
    """The matrix model's means, which also show at once whether families would be too large to count."""
    projection = project(ask(rates, **options))
    size = float((projection.kin.living + projection.kin.cumulative_deaths).sum(["kin_type", "sex_kin"]).max())
    if not size <= limits.MAX_EXPECTED_FAMILY:
        raise InputError(
            f"{rates.name}: Focal would have about {size:,.0f} such relatives, and the limit is "
            f"{limits.MAX_EXPECTED_FAMILY:,}. Check the fertility, or ask for fewer kin."
        )
    return projection
