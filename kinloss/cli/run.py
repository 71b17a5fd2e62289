"""`kinloss run`: a study of many populations, years and scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from kinloss.cli.flags import Given
from kinloss.cli.running import TOO_WEAK, command_line, tell, watched


def run(
    given: Given,
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
) -> None:
    """Run a study of many populations, years and scenarios, and compare them in one table and one figure."""
    from kinloss import study as studies
    from kinloss.cli import show
    from kinloss.storage.folders import DEFAULT_FOLDER, unfinished_folder
    from kinloss.storage.record import read_record

    unfinished = unfinished_folder(given.get("out", Path(DEFAULT_FOLDER)))
    with watched(lambda: unfinished if any(unfinished.glob("*/*")) else None) as bar:

        def progress(done: float, planned: int, news: str) -> None:
            bar.update(bar.task_ids[0], description=f"{int(done)} of {planned} cases", completed=done, total=planned)
            if news:
                tell(bar, news)

        result = studies.run(study, **given, progress=progress, command=command_line())
    show.say(f"study.csv, study.png, report.html and each case's own tables are in {result.folder}")
    show.verdict(result.verdict)
    outcomes = {*result.cases.status, *result.cases.verdict}
    for outcome, status in (("failed", 3), ("bad input", 2), ("disagree", 1)):
        if outcome in outcomes:
            raise typer.Exit(status)
    weak = result.cases.folder[result.cases.verdict == "too rare"]
    if any(read_record(result.folder / folder)["options"].get("require") for folder in weak):
        raise typer.Exit(TOO_WEAK)
