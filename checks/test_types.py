"""A type checker sees the public API, and finds a slip in a user's program."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = """
import kinloss

rates = kinloss.example("usa-2003")
print(kinloss.validate(rates, families=3, kin=["parents"]).means.agree, kinloss.bereavement.orphanhood(rates).table())
kinloss.projet(rates)
kinloss.simulate(rates, familes=3)
"""


def test_a_misspelt_function_or_keyword_is_found():
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        "--follow-imports=silent",
        "--no-error-summary",
        "-c",
        PROGRAM,
    ]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    errors = [line for line in said.splitlines() if ": error:" in line]
    assert len(errors) == 2, said
    assert '"projet"' in errors[0] and '"familes"' in errors[1]
