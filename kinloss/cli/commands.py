"""The commands that run the engines on one set of rates."""

from pathlib import Path
from typing import Annotated, Any

import typer

from kinloss.cli.inputs import Inputs
from kinloss.cli.options import Model, Populations, Sampling, option
from kinloss.cli.running import LongOutput, Output, running

DISAGREE = 1


def validate(
    inputs: Inputs,
    model: Model,
    sampling: Sampling,
    populations: Populations,
    output: LongOutput,
    tolerance: Annotated[
        float,
        option("Comparison", "The largest error in prevalence that is adequate; 0.01 is one point.", metavar="SHARE"),
    ] = 0.01,
    against: Annotated[
        Path | None,
        option("Comparison", "Test this table of means: a kin.csv, or DemoKin's kin_summary.", metavar="FILE"),
    ] = None,
    exact: Annotated[bool, option("Comparison", "Compute the exact distributions too.")] = True,
    explain_gap: Annotated[
        bool,
        option("Comparison", "With --people, split the gap from the published model into its parts.", "--explain-gap"),
    ] = False,
) -> None:
    """Model, simulate, compare and report. With no input, uses the US example."""
    from kin_inputs.question import ask
    from kinloss import api
    from kinloss.cli import show

    rates, options = model.scenario(inputs.load()), populations.options(model)
    question = ask(rates, **options)
    settings: dict[str, Any] = sampling.keywords | {"tolerance": tolerance, "against": against, "exact": exact}
    settings |= populations.keywords | ({"explain_gap": True} if explain_gap else {})
    with running(output, question, command="validate", **settings) as run:
        result = api.validate(rates, **options, **settings, **run.keywords)
        run.save(result)
    show.validation(result, run.folder)
    if not result.means.agree:
        raise typer.Exit(DISAGREE)


def project(inputs: Inputs, model: Model, output: Output) -> None:
    """Mean numbers of living and dead kin, from the matrix model alone."""
    from kin_inputs.question import ask
    from kinloss import api
    from kinloss.cli import show

    rates = model.scenario(inputs.load())
    with running(output, ask(rates, **model.options), command="project") as run:
        result = api.project(rates, **model.options)
        run.save(result)
    show.means(result, run.folder)


def simulate(inputs: Inputs, model: Model, sampling: Sampling, populations: Populations, output: LongOutput) -> None:
    """Means, variances and distributions, from the simulation alone."""
    from kin_inputs.question import ask
    from kinloss import api
    from kinloss.cli import show

    rates, options = model.scenario(inputs.load()), populations.options(model)
    settings = sampling.keywords | populations.keywords
    with running(output, ask(rates, **options), command="simulate", **settings) as run:
        result = api.simulate(rates, **options, **settings, **run.keywords)
        run.save(result)
    show.means(result, run.folder)


def distribution(
    inputs: Inputs,
    model: Model,
    output: Output,
    sex_kin: Annotated[str | None, option("Count", "Count only kin of this sex.", metavar="female|male")] = None,
    since: Annotated[int, option("Count", "Count cumulative deaths from this age of Focal.", metavar="AGE")] = 0,
    threads: Annotated[int | None, option("Count", "By default, one for each processor.", metavar="N")] = None,
) -> None:
    """Exact prevalences at every age, and whole distributions at every tenth or at --ages."""
    from kin_inputs.question import ask
    from kinloss import api
    from kinloss.cli import show

    rates = model.scenario(inputs.load())
    with running(output, ask(rates, **model.options), command="distribution", sex_kin=sex_kin, since=since) as run:
        result = api.distribution(rates, sex_kin=sex_kin, since=since, threads=threads, **model.options)
        run.save(result)
    show.exact(result, run.folder)
