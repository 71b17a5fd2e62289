"""Compiling the exact distributions' kernels in a second process, while this one compiles the other engines.

numba compiles one thing at a time in a process, but processes share its cache. If the second fails, nothing is lost:
the first finds no kernels there, and compiles them.
"""

import os
import subprocess
import sys
from contextlib import suppress

from numba.core import event

_SMALL_RUN = """
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from matrix_model.exact import exact

exact(ask(Rates.from_arrays([0.9, 0.9, 0.9, 0], [0, 1, 1, 0]), kin="siblings")).summary
"""


class SecondCompiler(event.Listener):
    """Starts when this process first has to compile, which shows that the cache is empty."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._may_start = True

    def on_start(self, _: object) -> None:
        if self._may_start:
            self._may_start = False
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SMALL_RUN],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, _: object) -> None:
        pass

    def wait(self) -> None:
        """Call this before using the kernels."""
        self._may_start = False
        if self._process:
            self._process.wait()

    def __enter__(self) -> "SecondCompiler":
        event.register("numba:compile", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self)
        if self._process:
            self._process.kill()
        self.wait()
