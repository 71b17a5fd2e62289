"""`kinloss run`: a study of many populations, years and scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinloss.cli.options import option
from kinloss.cli.running import LongOutput, command_line, tell, watched

if TYPE_CHECKING:
    from kinloss.study import Study


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
    output: LongOutput,
    threads: Annotated[int | None, option("Simulation", "By default, one for each processor.", metavar="N")] = None,
) -> None:
    """Many populations, years and scenarios, with one table and one figure across them."""
    from kinloss import study as studies
    from kinloss.files import DEFAULT_FOLDER, unfinished_folder

    unfinished = unfinished_folder(output.out or Path(DEFAULT_FOLDER))
    with watched(lambda: unfinished if any(unfinished.glob("*/*")) else None) as bar:

        def progress(done: float, planned: int, news: str) -> None:
            bar.update(bar.task_ids[0], description=f"{int(done)} of {planned} cases", completed=done, total=planned)
            if news:
                tell(bar, news)

        result = studies.run(
            study,
            out=output.out,
            force=output.force,
            threads=threads,
            scheduler=output.scheduler,
            progress=progress,
            command=command_line(),
        )
    _show(result)
    outcomes = {*result.cases.status, *result.cases.verdict}
    for outcome, status in (("failed", 3), ("bad input", 2), ("disagree", 1)):
        if outcome in outcomes:
            raise typer.Exit(status)


def _show(result: "Study") -> None:
    import pandas as pd

    from kinloss.cli import show

    def name(case: pd.Series) -> str:
        return ", ".join(str(label) for label in case[["population", "scenario", "year"]].dropna())

    cases, failures = result.cases, result.failures
    show.say(f"{result.record['name']}: {len(cases) - len(failures)} of {len(cases)} cases are done.", style="bold")
    show.say(f"study.csv, study.png and each case's own tables are in {result.folder}")
    if result.record["verdict"] == "agree":
        show.say("The means agree in every case that is done.", style="bold green")
    for _, case in cases.iterrows():
        if case.verdict == "disagree":
            show.say(f"The means DISAGREE for {name(case)}. See {case.folder}/report.html.", style="bold red")
        elif case.verdict == "too rare":
            show.say(f"Too few events to test {name(case)}. Simulate more.", style="yellow")
        elif case.error:
            show.say(f"No result for {name(case)}: {case.error}", style="bold red")
    if len(failures):
        show.say("Mend those and run the same command: the cases that are done are kept.")
