"""The second process that compiles. Its failures are silent, so only these tests would show them."""

from numba import njit

from kinloss.running import compiling
from kinloss.running.compiling import SecondCompiler


def compile_something():
    njit(lambda x: x + 1)(1)


def test_its_small_run_works_and_uses_the_exact_engine():
    names = {}
    exec(compiling._SMALL_RUN, names)
    assert names["exact"].__module__.startswith("matrix_model")


def test_it_starts_once_and_only_when_this_process_compiles(tmp_path, monkeypatch):
    log = tmp_path / "starts"
    monkeypatch.setattr(compiling, "_SMALL_RUN", f"import kin_inputs; open({str(log)!r}, 'a').write('started')")
    with SecondCompiler() as idle:
        idle.wait()
        compile_something()  # after the wait, a second process would come too late
        idle.wait()
    assert not log.exists()
    with SecondCompiler() as second:
        compile_something()
        compile_something()
        second.wait()
    assert log.read_text() == "started"


def test_it_ends_with_the_run(monkeypatch):
    monkeypatch.setattr(compiling, "_SMALL_RUN", "import time; time.sleep(60)")
    with SecondCompiler() as second:
        compile_something()
    assert second._process.returncode not in (None, 0)
