"""Every option of the commands, each declared once.

An entry here is a Python keyword, a flag and a study file's key, with one type, default and description.
Only the standard library is imported, so --help is quick.
"""

from collections.abc import Callable, Iterable
from os import PathLike
from typing import TYPE_CHECKING, Annotated, TypedDict

from kinloss.request import forms
from kinloss.request.declaring import Option

if TYPE_CHECKING:
    from pandas import DataFrame

    from kin_inputs.rates import Rates
    from kin_inputs.readers.observed import ObservedSource, Pairs
    from microsim.parts import Runner
    from microsim.population.departures import Departures

Numbers = int | str | Iterable[int] | None
Names = str | Iterable[str] | None
Stage = str | int | Iterable[str | int] | None
File = str | PathLike[str]

_TIME, _MODEL, _SIMULATION, _COMPARISON, _COUNT = "Time", "Model", "Simulation", "Comparison", "Count"
_WHOLE, _BROKEN, _BEREAVED = "Whole populations", "Assumptions to break, with --people", "Bereavement"
_PARTNERS, _UNCERTAIN, _OBSERVED = "Partners, with --people", "Uncertain rates", "Observed families"


class Year(TypedDict, total=False):
    year: Annotated[int | None, Option(forms.YEAR, "Input", "Y", "Hold this year's rates fixed.")]


class Period(Year, total=False):
    period: Annotated[
        Numbers,
        Option(forms.WHOLE_NUMBERS, _TIME, "Y", "Let the rates change, and answer for all ages in these years."),
    ]


class Cohort(Year, total=False):
    cohort: Annotated[
        Numbers,
        Option(forms.WHOLE_NUMBERS, _TIME, "Y", "Let the rates change, and follow those aged 0 in these years."),
    ]


class Gkp(TypedDict, total=False):
    gkp: Annotated[
        bool,
        Option(
            forms.SWITCH,
            _MODEL,
            None,
            "Estimate kin of both sexes from women's rates alone, by the factors of Goodman, Keyfitz and Pullum.",
            False,
        ),
    ]


class Timing(TypedDict, total=False):
    timing: Annotated[
        str | None,
        Option(
            forms.TEXT,
            _MODEL,
            "published|consistent",
            "How the year of Focal's birth is treated. published follows the papers' equations, and consistent gives "
            "the kin that a population run forward would have. The default is published, except with whole "
            "populations or stages.",
        ),
    ]


class Ages(TypedDict, total=False):
    ages: Annotated[
        Numbers, Option(forms.WHOLE_NUMBERS, _MODEL, "AGES", "Ages of Focal, such as 30,80 or 0-18. By default, all.")
    ]


class FocalSex(TypedDict, total=False):
    focal_sex: Annotated[str, Option(forms.TEXT, _MODEL, "female|male", "Focal's sex.", "female")]


class Stages(TypedDict, total=False):
    stage_kin: Annotated[Stage, Option(forms.NAMES, _MODEL, "STAGES", "Count only kin who are in these stages.")]
    focal_stage: Annotated[
        Stage, Option(forms.NAMES, _MODEL, "STAGES", "Take only Focals who are in these stages at the age asked for.")
    ]


class HalfKin(TypedDict, total=False):
    half_kin: Annotated[
        str,
        Option(
            forms.TEXT,
            _PARTNERS,
            "mother|both",
            "Take siblings, and the kin beyond them, through the mother or through either parent.",
            "mother",
        ),
    ]


class Model(Period, Cohort, Timing, Gkp, FocalSex, Ages, Stages, HalfKin, total=False):
    """The keywords of `kin_inputs.question.ask`."""

    kin: Annotated[Names, Option(forms.NAMES, _MODEL, "NAMES", "Kin, such as parents,siblings. By default, 14 types.")]


class Threads(TypedDict, total=False):
    threads: Annotated[
        int | None,
        Option(forms.WHOLE, "Running", "N", "How many threads to work on. By default, one for each processor."),
    ]


class Running(Threads, total=False):
    """How the work is done. These never change a result."""

    progress: Annotated[
        Callable[[int, int], None] | None, Option(forms.OBJECT, "", None, "Called with the work done and planned.")
    ]
    runner: Annotated[
        "Runner | None",
        Option(forms.OBJECT, "", None, "A Cluster or Checkpoints, to do the work elsewhere or to resume it."),
    ]


class Seed(TypedDict, total=False):
    seed: Annotated[int, Option(forms.WHOLE, _SIMULATION, "N", "The same seed gives the same result.", 1)]


class Uncertain(Seed, total=False):
    resample: Annotated[
        int | None,
        Option(forms.WHOLE, _UNCERTAIN, "N", "Give intervals from N draws of the counts that the rates came from."),
    ]
    draws: Annotated[
        "Iterable[Rates] | None", Option(forms.OBJECT, "", None, "Draws of uncertain rates, which give intervals.")
    ]
    level: Annotated[
        float,
        Option(forms.NUMBER, _UNCERTAIN, "SHARE", "The level of the intervals, such as 0.95 for 95% intervals.", 0.95),
    ]


class Families(TypedDict, total=False):
    families: Annotated[
        int | None,
        Option(
            forms.NUMBER,
            _SIMULATION,
            "N",
            "Families for each year or cohort: a million by default. A period spreads them over Focal's ages.",
        ),
    ]
    precision: Annotated[
        float | None,
        Option(forms.NUMBER, _SIMULATION, "SE", "Go on until every prevalence's standard error is below this."),
    ]


class Broken(TypedDict, total=False):
    """The fields of `Departures`."""

    spacing: Annotated[
        int | None, Option(forms.WHOLE, _BROKEN, "YEARS", "The fewest years between births; 1 is at most one a year.")
    ]
    fertility_variance: Annotated[
        float | None, Option(forms.NUMBER, _BROKEN, "V", "Women's fertility differs, with this variance.")
    ]
    fertility_inheritance: Annotated[
        float | None,
        Option(
            forms.NUMBER,
            _BROKEN,
            "P",
            "The chance that a daughter is as fertile as her mother, when fertility differs between women.",
        ),
    ]
    frailty_variance: Annotated[
        float | None, Option(forms.NUMBER, _BROKEN, "V", "A maternal line shares a frailty of this variance.")
    ]
    frailty_cause: Annotated[
        str | None, Option(forms.TEXT, _BROKEN, "NAME", "The cause that frailty acts on. By default, all.")
    ]
    crisis_variance: Annotated[
        float | None, Option(forms.NUMBER, _BROKEN, "V", "One year's deaths cluster in families, with this variance.")
    ]
    crisis_year: Annotated[
        int | None, Option(forms.WHOLE, _BROKEN, "Y", "That year. By default, the one in which Focal is seen.")
    ]
    crisis_cause: Annotated[
        str | None, Option(forms.TEXT, _BROKEN, "NAME", "The cause whose deaths cluster. By default, all.")
    ]
    separation: Annotated[
        "float | File | DataFrame | None",
        Option(
            forms.NUMBER_OR_ONE_FILE,
            _PARTNERS,
            "P|FILE",
            "Give people partners, who separate with this yearly chance. A file has it by age or duration.",
        ),
    ]
    unions: Annotated[
        "File | DataFrame | None",
        Option(forms.FILE, _PARTNERS, "FILE", "The yearly chance of forming a union without a birth, by age."),
    ]
    frailty_shared_by: Annotated[
        str | None, Option(forms.TEXT, _PARTNERS, "family|couple", "Who shares a frailty. By default, a family.")
    ]
    crisis_shared_by: Annotated[
        str | None, Option(forms.TEXT, _PARTNERS, "family|couple", "Who shares a crisis. By default, a family.")
    ]


class Grown(Broken, total=False):
    people: Annotated[
        int | None, Option(forms.NUMBER, _WHOLE, "N", "Simulate whole populations of this size, instead of families.")
    ]
    replicates: Annotated[
        int | None, Option(forms.WHOLE, _WHOLE, "R", "How many populations, for each year or cohort. By default, 20.")
    ]
    departures: Annotated[
        "Departures | None", Option(forms.TABLE, _WHOLE, None, "The assumptions to break in them, given together.")
    ]


class Populations(Grown, total=False):
    pedigree: Annotated[
        bool, Option(forms.SWITCH, _WHOLE, None, "Save everyone in the first population, as pedigree.csv.", False)
    ]


class Project(Model, Uncertain, Running, total=False):
    pass


class Distribution(Model, Uncertain, Running, total=False):
    sex_kin: Annotated[str | None, Option(forms.TEXT, _COUNT, "female|male", "Count only kin of this sex.")]
    since: Annotated[int, Option(forms.WHOLE, _COUNT, "AGE", "Count cumulative deaths from this age of Focal.", 0)]


class Simulate(Model, Families, Uncertain, Populations, Running, total=False):
    pass


class ObservedFamilies(TypedDict, total=False):
    observed: Annotated[
        "ObservedSource | Iterable[ObservedSource] | None",
        Option(
            forms.FILE_LIST,
            _OBSERVED,
            "FILE",
            "Put the models beside a survey's or a register's counts of kin. Partners and broken assumptions are then "
            "further models, and need no --people.",
        ),
    ]
    fit: Annotated[
        "Names | Pairs",
        Option(
            forms.NAMES,
            _OBSERVED,
            "NAME=KIN",
            "Choose separation, fertility_variance or frailty_variance so that the model matches some observations. "
            "Name their kin or their file, as in separation=maternal_half_siblings.",
        ),
    ]
    observed_where: Annotated[
        "Pairs", Option(forms.pairs("race", "total"), _OBSERVED, "COLUMN=VALUE", "Read only these observed rows.")
    ]
    observed_column: Annotated[
        "Pairs", Option(forms.pairs("count", "nsibs"), _OBSERVED, "ROLE=NAME", "What an observed column holds.")
    ]
    observed_decimal: Annotated[str | None, Option(forms.TEXT, _OBSERVED, ".|,", "The observed files' decimal mark.")]
    observed_encoding: Annotated[str | None, Option(forms.TEXT, _OBSERVED, "NAME", "Their text encoding.")]


class Validate(Simulate, ObservedFamilies, total=False):
    tolerance: Annotated[
        float,
        Option(
            forms.NUMBER,
            _COMPARISON,
            "SHARE",
            "The largest error in prevalence that is adequate; 0.01 is one point.",
            0.01,
        ),
    ]
    against: Annotated[
        "File | DataFrame | None",
        Option(forms.FILE, _COMPARISON, "FILE", "Test this table of means: one of ours, or one of DemoKin's."),
    ]
    require: Annotated[
        float | str | None,
        Option(
            forms.SHARE,
            _COMPARISON,
            "1%",
            "Agree only if an error of this size, in the means of any one kin, would have been caught.",
        ),
    ]
    exact: Annotated[bool, Option(forms.SWITCH, _COMPARISON, None, "Compute the exact distributions too.", True)]
    explain_gap: Annotated[
        bool,
        Option(
            forms.SWITCH,
            _COMPARISON,
            None,
            "For whole populations, split the gap from the published model into parts.",
            False,
        ),
    ]


class CompareObserved(Model, ObservedFamilies, Seed, Broken, Running, total=False):
    people: Annotated[int, Option(forms.NUMBER, _WHOLE, "N", "The size of each population, if any is needed.", 200_000)]
    replicates: Annotated[int, Option(forms.WHOLE, _WHOLE, "R", "How many, for each model and trial of a fit.", 5)]


class ExplainGap(Model, Seed, Broken, Running, total=False):
    people: Annotated[int, Option(forms.NUMBER, _WHOLE, "N", "The size of each population.", 100_000)]
    replicates: Annotated[int, Option(forms.WHOLE, _WHOLE, "R", "How many, for each part of the gap.", 20)]


class FewerFamilies(Seed, total=False):
    families: Annotated[
        int | None, Option(forms.NUMBER, _SIMULATION, "N", "Families for each year or cohort: 100,000, or 0 for none.")
    ]


class Effect(Model, FewerFamilies, Threads, total=False):
    pass


class _Bereavement(Gkp, Stages, FewerFamilies, Uncertain, Running, total=False):
    pass


class AgeGroups(TypedDict, total=False):
    age_groups: Annotated[Names, Option(forms.NAMES, _BEREAVED, "GROUPS", "Give totals for ages such as 0-17,65+.")]


class Bereaved(Period, Timing, Ages, AgeGroups, HalfKin, Grown, _Bereavement, total=False):
    since: Annotated[
        int | str | None,
        Option(
            forms.YEAR_OR_TEXT,
            _BEREAVED,
            "Y|birth",
            "Count deaths from the start of this calendar year, or from birth. By default, only each year's own.",
        ),
    ]
    kin: Annotated[
        Names,
        Option(
            forms.NAMES,
            _MODEL,
            "NAMES",
            "By default mother, father, siblings, children and close_kin (any of the four). Any other kin can be "
            "named, as can parents (either), both_parents, and selected (any of those named).",
        ),
    ]
    by_cause: Annotated[
        bool,
        Option(forms.SWITCH, _BEREAVED, None, "Answer for each cause too. One can lose kin to several causes.", False),
    ]
    focal_sex: Annotated[
        str | None,
        Option(forms.TEXT, _MODEL, "female|male|both", "Count one sex only. By default both; for child loss, women."),
    ]
    counterfactual: Annotated[
        "Rates | Callable[[Rates], Rates] | None",
        Option(
            forms.OBJECT,
            "",
            None,
            "Other rates, or a function that makes them from these, against which the excess is measured. Unless "
            "they have a population of their own, it is the baseline's, changed by the lives saved or lost. A "
            "function is applied to each draw, and rates are taken as certain.",
        ),
    ]


class Multiplier(Period, Timing, Gkp, AgeGroups, HalfKin, Grown, FewerFamilies, Uncertain, Running, total=False):
    kin: Annotated[
        Names,
        Option(
            forms.NAMES,
            _MODEL,
            "NAMES",
            "By default grandparents, parents, siblings and children, and the partner if there are unions.",
        ),
    ]


class Orphanhood(Period, Timing, Grown, _Bereavement, total=False):
    under: Annotated[
        int, Option(forms.WHOLE, _BEREAVED, "AGE", "For orphanhood, the birthday that ends childhood.", 18)
    ]


class ChildLoss(Cohort, FocalSex, _Bereavement, total=False):
    child_ages: Annotated[
        Names,
        Option(
            forms.NAMES,
            _BEREAVED,
            "GROUPS",
            "For child loss, groups of the child's age at death. By default, 0,1-4,5-14,15-49,50+.",
        ),
    ]


COMMANDS: dict[str, type] = {
    "project": Project,
    "distribution": Distribution,
    "simulate": Simulate,
    "validate": Validate,
    "explain_gap": ExplainGap,
    "compare_observed": CompareObserved,
    "effect": Effect,
    "bereaved": Bereaved,
    "multiplier": Multiplier,
    "orphanhood": Orphanhood,
    "child_loss": ChildLoss,
}
