"""Kin loss by age and cause: the matrix kinship model, checked by microsimulation and exact distributions.

>>> import kinloss
>>> result = kinloss.validate(kinloss.example("usa-2003"))
>>> result.means.agree
True

Names are imported when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "kin_inputs.errors": ["InputError"],
    "kin_inputs.rates": ["Rates"],
    "kin_inputs.readers": ["read_cause_bounds", "read_mortality", "read_rates", "ungroup"],
    "kin_inputs.tidy": ["causes_table", "rates_table"],
    "kin_inputs.examples": ["example"],
    "kin_inputs.counts": ["Count"],
    "kin_inputs.answers.long": ["tidy"],
    "kin_inputs.scenarios": ["add_cause", "add_hazard", "remove_cause", "scale_cause"],
    "kinloss.api": ["distribution", "project", "simulate", "validate"],
    "kinloss.analysis": ["analyse", "effect"],
    "kinloss.bereavement": ["bereaved"],
    "kinloss.population": ["Departures", "explain_gap"],
    "kinloss.output": ["save"],
    "kinloss.loading": ["load", "merge"],
    "kinloss.study": ["run"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'kinloss' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
