"""`kinloss bereaved`: bereaved people in a population."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kin_inputs.errors import InputError, choice
from kinloss.cli.bereaved_options import Counterfactual, Preparation, Uncertainty, Who
from kinloss.cli.commands import DISAGREE
from kinloss.cli.inputs import Inputs
from kinloss.cli.options import option
from kinloss.cli.running import Output, running

if TYPE_CHECKING:
    from kin_inputs.rates import Rates


def bereaved(
    inputs: Inputs,
    who: Who,
    preparation: Preparation,
    counterfactual: Counterfactual,
    uncertainty: Uncertainty,
    output: Output,
    analysis: Annotated[
        str,
        option(
            "Bereavement",
            "Who loses close kin; children who lose parents; or the ages at which women lose children.",
            metavar="people|orphanhood|child-loss",
        ),
    ] = "people",
    families: Annotated[
        float | None, option("Simulation", "Families for each year or cohort: 100,000, or 0 for none.", metavar="N")
    ] = None,
    seed: Annotated[int, option("Simulation", "The same seed gives the same result.", metavar="N")] = 1,
    threads: Annotated[int | None, option("Simulation", "By default, one for each processor.", metavar="N")] = None,
) -> None:
    """Bereaved people in a population, by year: exactly, by the papers' formulas and by simulation."""
    from kin_inputs.question import ask
    from kinloss import bereavement
    from kinloss.cli import bereaved_show

    functions: dict[str, Any] = {
        "people": bereavement.bereaved,
        "orphanhood": bereavement.orphanhood,
        "child-loss": bereavement.child_loss,
    }
    function = functions[choice("--analysis", analysis.replace("_", "-"), functions)]
    keywords = who.keywords | ({"counterfactual": other} if (other := counterfactual.function()) else {})
    for name in keywords.keys() - inspect.signature(function).parameters.keys():
        flag = "trend" if name == "counterfactual" else name.replace("_", "-")
        raise InputError(f"--{flag} doesn't apply to --analysis {analysis}. Leave it out.")

    def prepare(given: "Rates") -> "Rates":
        return who.scenario(preparation.imputed(given))

    rates = prepare(inputs.load())
    draws, drawn_from = uncertainty.rates(inputs, rates, prepare, seed)
    rates, draws = preparation.projected(rates), None if draws is None else map(preparation.projected, draws)
    settings = {"options": (analysis, who, counterfactual, uncertainty, families, seed), "drawn_from": drawn_from}
    settings["peer"] = other(rates).sources if other else None
    with running(
        output, ask(rates, period=rates.years if rates.changing else None), command="bereaved", **settings
    ) as run:
        sampling = {"families": families, "seed": seed, "threads": threads, "progress": run.progress}
        result = function(rates, **keywords, **sampling, draws=draws, level=uncertainty.level)
        run.save(result)
    checks = result.check() if result.simulation else None
    bereaved_show.summary(result, checks, run.folder)
    if checks and not checks.agree:
        raise typer.Exit(DISAGREE)
