"""One study of many countries, on a local Dask cluster."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
from benchmarks.measuring import Rows

_FILES = {"mortality": ("mxF5.txt", "mxM5.txt"), "fertility": ("percentASFR55.txt", "tfr5.txt")}
_ASKED = {
    "command": "distribution",
    "years": [1950, 2019],
    "period": "1950-2019",
    "timing": "consistent",
    "kin": ["parents", "siblings", "children"],
    "ages": 30,
}


def countries(data: Path | None, most: int | None = None) -> Rows:
    """`data` holds the UN's five-year tables. Memory is that of the command, the scheduler and the workers together."""
    if data is None:
        return [["The study of many countries needs --countries"]]
    names = pd.read_csv(data / "tfr5.txt", sep="\t").country.tolist()[:most]
    files = {key: [str(data.resolve() / name) for name in both] for key, both in _FILES.items()}
    settings = {"populations": names} | files | _ASKED
    rows = [[f"Workers, for {len(names)} countries in 70 years", "Seconds", "Speed-up", "Peak memory, MB"]]
    with tempfile.TemporaryDirectory() as name:
        study = Path(name) / "study.toml"
        study.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
        measured = [_run(study, workers) for workers in (1, 2)]
    for workers, (taken, memory) in enumerate(measured, 1):
        rows.append([str(workers), f"{taken:.0f}", f"{measured[0][0] / taken:.2f}", f"{memory / 1e6:.0f}"])
    return rows


def _run(study: Path, workers: int) -> tuple[float, int]:
    from distributed import LocalCluster

    with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        words = ["run", str(study), "--scheduler", cluster.scheduler_address, "--out", f"{study.parent}/{workers}"]
        start, peak = time.perf_counter(), 0
        with tempfile.TemporaryFile("w+") as said:
            process = subprocess.Popen([sys.executable, "-m", "kinloss", *words], stdout=said, stderr=said)
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    family = (psutil.Process(), *psutil.Process().children(recursive=True))
                    peak = max(peak, sum(one.memory_info().rss for one in family))
                time.sleep(0.2)
            if process.returncode:
                said.seek(0)
                raise RuntimeError(said.read())
        return time.perf_counter() - start, peak
