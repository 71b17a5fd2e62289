"""A run that is stopped goes on from its checkpoints, to the same bytes."""

import signal
import tracemalloc

import pytest
from cases import random_rates
from studies import FEW_KIN, file_size_limit, hanging, invoke, numbers, write_rates, write_study

import kinloss
from kinloss.checkpoints import Checkpoints
from microsim import parts as parts_module
from microsim.parts import PART, Job, thread_runner

RUNS = {
    "fixed": (random_rates(1), {"families": 1250}),
    "periods": (random_rates(2, years=3), {"families": 701, "period": [2001, 2002]}),
    "precision": (random_rates(1), {"families": 300, "precision": 0.015}),
}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(parts_module, "PART", 100)


@pytest.fixture
def tallied(monkeypatch):
    """The whole parts that are simulated in this process."""
    seen, tally = [], Job.tally

    def counting(job, part):
        seen.extend([part] * (part.stop - part.start == PART))
        return tally(job, part)

    monkeypatch.setattr(Job, "tally", counting)
    return seen


def stopping(after, seen):
    """Gives the parts backwards, as a cluster might, and is interrupted after so many in all."""

    def run(job, parts):
        for part in reversed(parts):
            if len(seen) == after:
                raise KeyboardInterrupt
            seen.append(part)
            yield part, job.tally(part)

    return run


def cohort(folder):
    return [*write_rates(folder, "north", 1, years=2), "--cohort", 2000]


def saved(result, folder):
    return numbers(kinloss.save(result, folder))


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_stopping_twice_repeats_no_part_and_changes_no_byte(tmp_path, small_parts, name):
    rates, options = RUNS[name]
    seen, told = [], []
    for after in (2, 9):
        with pytest.raises(KeyboardInterrupt), Checkpoints(tmp_path / "work", stopping(after, seen)) as runner:
            kinloss.simulate(rates, runner=runner, **options, **FEW_KIN)
    with Checkpoints(tmp_path / "work", stopping(None, seen)) as runner:
        resumed = kinloss.simulate(rates, runner=runner, progress=lambda *n: told.append(n), **options, **FEW_KIN)
    assert len(seen) == len(set(seen)) > 9
    assert told[-1] == (resumed.families * resumed.question.n_views,) * 2
    for threads in (1, 2):
        straight = kinloss.simulate(rates, threads=threads, **options, **FEW_KIN)
        assert saved(resumed, tmp_path / f"resumed {threads}") == saved(straight, tmp_path / f"{threads}")


def test_another_runs_or_a_damaged_checkpoint_is_not_taken_up(tmp_path, small_parts):
    def parts_run(rates=RUNS["fixed"][0], **options):
        seen = []
        with Checkpoints(tmp_path, stopping(None, seen), every=0) as runner:
            kinloss.simulate(rates, runner=runner, **{"families": 300} | FEW_KIN | options)
        return len(seen)

    assert (parts_run(), parts_run()) == (3, 0)
    (path,) = tmp_path.iterdir()
    assert [parts_run(seed=2), parts_run(timing="consistent"), parts_run(random_rates(9))] == [3, 3, 3]
    path.write_bytes(path.read_bytes()[:500])
    assert (parts_run(), parts_run()) == (3, 0)


def test_a_short_run_writes_nothing_and_a_long_one_grows_neither_on_disk_nor_in_memory(tmp_path, small_parts):
    def run(families, every):
        folder = tmp_path / f"{families}-{every}"
        tracemalloc.start()
        with Checkpoints(folder, thread_runner(1), every=every) as runner:
            kinloss.simulate(RUNS["fixed"][0], families=families, runner=runner)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return sum(path.stat().st_size for path in folder.glob("*")), peak

    assert run(300, 3600)[0] == 0
    (small_file, small_peak), (large_file, large_peak) = run(300, 0), run(3000, 0)
    assert large_file < 3 * small_file
    assert large_peak < 3 * small_peak


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_real_process_that_is_stopped_is_resumed_by_the_same_command(tmp_path, tallied, stop):
    command = ["simulate", *cohort(tmp_path), "--kin", "siblings", "--families", 5 * PART, "--out"]
    # A kill finds each part saved. The others find none, and must save on their way out.
    with hanging(*command, tmp_path / "out", after=3, saving=stop == "SIGKILL") as process:
        process.send_signal(getattr(signal, stop))
        said = process.communicate(timeout=60)[1]
    if stop != "SIGKILL":
        assert process.returncode == 128 + getattr(signal, stop)
        assert "Run the same command to resume." in said
        assert "Traceback" not in said
    assert not (tmp_path / "out").exists()
    assert "Resuming" in invoke(*command, tmp_path / "out").stderr
    assert len(tallied) == 2
    assert not (tmp_path / "kinloss-unfinished").exists()
    invoke(*command, tmp_path / "straight", "--threads", 1)
    assert numbers(tmp_path / "out") == numbers(tmp_path / "straight")


@pytest.mark.slow
def test_a_killed_study_keeps_its_finished_cases_and_parts(tmp_path, tallied):
    study = write_study(tmp_path, f'command = "simulate"\nfamilies = {2 * PART}')
    with hanging("run", study, "--out", tmp_path / "out", after=5):
        pass
    assert not (tmp_path / "out").exists()
    assert invoke("run", study, "--out", tmp_path / "out").stderr.count("kept from an earlier run") == 2
    assert len(tallied) == 8 - 5
    assert not (tmp_path / "kinloss-unfinished").exists()
    kinloss.run(study, out=tmp_path / "straight", threads=1)
    assert numbers(tmp_path / "out") == numbers(tmp_path / "straight")


@pytest.mark.slow
def test_a_disk_that_fills_at_the_end_loses_no_simulation(tmp_path, tallied):
    command = ["simulate", *cohort(tmp_path), "--families", PART, "--out"]
    invoke(*command, tmp_path / "straight")
    sizes = {path.name: path.stat().st_size for path in (tmp_path / "straight").iterdir()}
    with file_size_limit(sizes["result.npz"]):
        full = invoke(*command, tmp_path / "out")
    assert full.exit_code == 3
    assert "could not be written" in full.stderr
    assert "Run the same command to resume." in full.stderr
    assert not (tmp_path / "out").exists()
    invoke(*command, tmp_path / "out")
    assert len(tallied) == 2
    assert numbers(tmp_path / "out") == numbers(tmp_path / "straight")
