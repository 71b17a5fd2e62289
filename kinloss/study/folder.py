"""A study's output folder: what an earlier one holds, and writing a new one from finished cases."""

import hashlib
import os
import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from compare.checks import AGREE, DISAGREE, TOO_RARE
from kin_inputs.rates import ALL
from kinloss.display.glance import Block
from kinloss.plots.study import default_age, plot_study
from kinloss.report.page import render_cases
from kinloss.saving import DIGITS, REPORT
from kinloss.storage.csv_files import text_columns, write_csv
from kinloss.storage.record import RECORD, changed_files, read_record, versions, write_record
from kinloss.study.combined import TEXT, rows_of
from kinloss.study.plan import Case, Plan
from kinloss.study.result import CASES, DONE, FIGURE, TABLE, cases_verdict, open_case
from kinloss.study.tasks import Task


def cases_in(folder: Path) -> dict[str, Path]:
    """The finished cases of the study in a folder, by their fingerprints."""
    record = read_record(folder)
    held = record.get("cases") if record.get("result") == "Study" else None
    return {digest: folder / str(name) for digest, name in held.items()} if isinstance(held, dict) else {}


def is_whole(folder: Path, fingerprint: str) -> bool:
    """Whether a folder holds this case, with all its files as they were written."""
    record = read_record(folder)
    if record.get("fingerprint") != fingerprint or not isinstance(names := record.get("files"), list):
        return False
    return all((folder / name).is_file() for name in names) and not changed_files(folder, record, names)


def write_study(
    new: Path,
    plan: Plan,
    finished: Mapping[Case, tuple[Task, Path]],
    failures: Mapping[Case, tuple[str, str]],
    command: str | None,
) -> None:
    """Fill `new` from the cases' own folders, which are left as they are. One case is in memory at a time."""
    done = [case for case in plan.cases if case in finished]
    questions = [finished[case][0].request.question for case in done]
    age = default_age(pd.Series([age for question in questions for age in question.age_labels]))
    drawn: list[pd.DataFrame] = []
    records, intervals = {}, any("draws" in task.request.given for task, _ in finished.values())
    for case, question in zip(done, questions, strict=True):
        source = finished[case][1]
        rows, records[case] = rows_of(case, plan.command, open_case(source), intervals), read_record(source)
        write_csv(rows, new / TABLE, digits=DIGITS, append=bool(drawn))
        shown = (rows.measure == "cumulative_deaths") & (rows.cause == ALL)
        if question.n_views > 1:  # the figure will be by year, at one age
            shown &= rows.age_focal == (age if age in question.age_labels else default_age(rows.age_focal))
        drawn.append(rows[shown])
        (new / case.folder).mkdir(parents=True)
        for name in (*records[case]["files"], RECORD):
            _link(source / Path(name).name, new / case.folder / Path(name).name)

    cases = pd.DataFrame([_case_row(case, records.get(case, {}), failures.get(case)) for case in plan.cases])
    write_csv(cases := cases.astype({"year": "Int64"}), new / CASES)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        plot_study(pd.concat(drawn), cases).savefig(new / FIGURE, dpi=130)
    digests = {finished[case][0].fingerprint: case.folder for case in done}
    inputs = {(one["file"], one["sha256"]): one for record in records.values() for one in record["inputs"]}
    record: dict[str, Any] = {
        "result": "Study",
        "name": plan.name,
        "study": plan.text,
        "inputs": list(inputs.values()),
        "versions": versions(),
        "lives": sum(record["lives"] or 0 for record in records.values()) or None,
        "verdict": next((word for word in (DISAGREE, TOO_RARE, AGREE) if word in set(cases.verdict)), None),
        "command": command,
        "fingerprint": hashlib.sha256(" ".join(digests).encode()).hexdigest(),
        "cases": digests,
        "text_columns": {TABLE: TEXT, CASES: text_columns(cases.drop(columns="year"))},
    }
    listed = Block("The cases", cases.astype("string").fillna("").drop(columns=["time", "error"]))
    page = render_cases(record, cases_verdict(record, cases), [listed], (new / FIGURE).read_bytes())
    (new / REPORT).write_text(page, encoding="utf-8", errors="replace")
    write_record(new, record)


def _case_row(case: Case, record: dict[str, Any], failure: tuple[str, str] | None) -> dict[str, Any]:
    status, error = failure or (DONE, "")
    return {
        "population": case.population,
        "scenario": case.scenario,
        "year": case.year,
        "time": next((key for key in ("period", "cohort") if key in case.options), "fixed"),
        "status": status,
        "verdict": record.get("verdict") or "",
        "folder": "" if failure else case.folder,
        "error": error,
    }


def _link(source: Path, copy: Path) -> None:
    """A second name for a file, which takes no space, or a copy where the file system has no such thing."""
    try:
        os.link(source, copy)
    except OSError:
        shutil.copyfile(source, copy)
