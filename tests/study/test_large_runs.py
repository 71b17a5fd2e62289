"""Runs that are too long to list, too large for the memory, or stopped inside a kernel."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from itertools import chain

import pytest

import kinloss
from kin_inputs.errors import InputError
from kin_inputs.question import ask
from microsim import memory, parts
from microsim.parts import PART, rounds, split, thread_runner
from microsim.population import replicates
from microsim.population.result import checked_job
from microsim.threads import in_threads


@pytest.fixture(scope="module")
def rates():
    return kinloss.example("transition")


@pytest.mark.parametrize("view", [{"cohort": [1990, 2000]}, {"period": 2000, "ages": [0, 5, 9]}])
@pytest.mark.parametrize("done", [0, 70_001])
def test_rounds_hold_the_same_parts(monkeypatch, rates, view, done):
    monkeypatch.setattr(parts, "ROUND", 4)
    question, families = ask(rates, **view), 20 * PART + 1
    listed = list(rounds(question, families, done))
    assert len(listed) > 4
    assert sorted(chain(*listed)) == sorted(split(question, families, done))


def test_a_trillion_families_start_with_one_round(rates):
    def runner(job, given):
        raise StopAsyncIteration(len(given))

    with pytest.raises(StopAsyncIteration, match=f"^{parts.ROUND}$"):
        kinloss.simulate(rates, cohort=2000, families=10**12, runner=runner)


def test_a_population_that_cannot_fit_is_refused_before_it_grows(monkeypatch, rates):
    monkeypatch.setattr(replicates, "free_memory", lambda: 10**8)
    monkeypatch.setattr(replicates, "Grower", None)
    with pytest.raises(InputError, match=r"10,000,000 people needs about .* GB .* 0.1 GB is free. Ask for fewer"):
        kinloss.simulate(rates, cohort=2000, people=10**7)


def test_only_as_many_populations_grow_at_once_as_fit(monkeypatch, rates):
    job = checked_job(ask(rates, cohort=2000, timing="consistent"), 10**6, 8, None, 1)
    monkeypatch.setattr(parts, "free_memory", lambda: int(3.5 * job.memory))
    monkeypatch.setattr(parts, "in_threads", lambda _, tasks, threads: [threads] * len(tasks))
    assert [next(iter(thread_runner(threads)(job, job.parts)))[1] for threads in (2, 8)] == [2, 3]


def test_the_limit_of_a_job_around_this_one_counts(monkeypatch, tmp_path):
    (tmp_path / "job/step").mkdir(parents=True)
    for name, text in {"own": "0::/job/step\n", "job/memory.max": "1000\n", "job/step/memory.max": "max\n"}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUP", tmp_path / "own")
    assert memory.free_memory() == 0
    (tmp_path / "job/memory.max").write_text("max\n")
    assert memory.free_memory() > 0


def test_work_that_is_left_behind_ends_at_its_next_task():
    begun, left, ended, errors = threading.Event(), threading.Event(), threading.Event(), []

    def task(number):
        if number == 0:
            begun.wait(60)
            return
        try:
            list(in_threads(lambda _: (begun.set(), left.wait(60)), range(3), 1))
        except CancelledError as error:
            errors.append(error)
        ended.set()

    results = in_threads(task, range(2), 2)
    next(results)
    results.close()
    left.set()
    assert ended.wait(60)
    assert len(errors) == 1


# Like a kernel, this never returns to Python and hears no signal.
_ENDLESS = """
import signal, threading
from kinloss.cli import main
from microsim.parts import Job

def endless(job, part):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    print("inside", flush=True)
    threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
Job.tally = endless
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_a_signal_ends_a_command_whose_only_thread_is_in_an_endless_kernel(tmp_path, stop):
    words = ["simulate", "--kin", "parents", "--threads", "1", "--out", str(tmp_path / "out")]
    with subprocess.Popen([sys.executable, "-c", _ENDLESS, *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "inside\n"
            process.send_signal(stop)
            assert process.wait(60) == 128 + stop
        finally:
            process.kill()
