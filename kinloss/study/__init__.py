"""Studies: many populations, years and scenarios from one file, with one table across them.

A study file → `Plan` (its cases, each with checked options) → `Task` (a case with its rates) → a folder
for each case → `Study`.
"""

from kinloss.study.result import Study
from kinloss.study.running import run

__all__ = ["Study", "run"]
