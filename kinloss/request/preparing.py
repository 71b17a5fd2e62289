"""The flags that change the rates once they are read, or make others from them. In Python, functions do these."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from kin_inputs.errors import InputError
from kinloss.request import forms
from kinloss.request.declaring import Option

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

Given = Mapping[str, Any]
_RATES, _EXCESS = "Preparing the rates", "Counterfactual"


class Scenario(TypedDict, total=False):
    scale_cause: Annotated[
        object, Option(forms.FACTORS, "Model", "NAME=FACTOR", "Multiply a cause's hazard; 0 removes it. May repeat.")
    ]


class Filling(TypedDict, total=False):
    impute_male_fertility: Annotated[
        object,
        Option(forms.SPAN, _RATES, "FIRST-LAST", "The years that have male fertility; regression fills the rest."),
    ]
    project_from: Annotated[
        object, Option(forms.WHOLE, _RATES, "Y", "Project the population from this year, without migration.")
    ]


class Trend(TypedDict, total=False):
    trend: Annotated[
        object,
        Option(forms.SPANS, _EXCESS, "FIRST-LAST", "Measure the excess over mortality improving as in these years."),
    ]
    trend_base: Annotated[
        object,
        Option(
            forms.WHOLE, _EXCESS, "Y", "The last observed year. By default, the trend's last; with --peer, its first."
        ),
    ]
    peer: Annotated[object, Option(forms.FILES, _EXCESS, "FILE", "Take the trend from this population's mortality.")]
    peer_country: Annotated[object, Option(forms.TEXT, _EXCESS, "NAME", "The peer, in a file of many.")]


def scenario(rates: "Rates", given: Given) -> "Rates":
    from kin_inputs.scenarios import scale_cause

    for name, factor in given.get("scale_cause", ()):
        rates = scale_cause(rates, name, factor)
    return rates


def imputed(rates: "Rates", given: Given) -> "Rates":
    from kin_inputs.male_fertility import impute_male_fertility

    return impute_male_fertility(rates, given["impute_male_fertility"]) if "impute_male_fertility" in given else rates


def projected(rates: "Rates", given: Given) -> "Rates":
    from matrix_model.cohort_component import project_population

    return project_population(rates, given["project_from"]) if "project_from" in given else rates


def counterfactual(given: Given) -> "Callable[[Rates], Rates] | None":
    from kin_inputs.improvement import follow_trend
    from kin_inputs.readers import read_mortality

    if "peer_country" in given and "peer" not in given:
        raise InputError("--peer-country chooses within the files of --peer, so give those too.")
    if "trend" not in given:
        if "peer" in given or "trend_base" in given:
            raise InputError("--peer and --trend-base need --trend, the years over which improvement is measured.")
        return None
    peer = read_mortality(given["peer"], country=given.get("peer_country")) if "peer" in given else None
    return lambda rates: follow_trend(rates, given["trend"], peer=peer, base=given.get("trend_base"))
