"""Readers of parity, of other stages, and of rates in steps of several years.

Rates by stage go through the readers of rates by age, one stage at a time. Files of parity and of moves have
layouts of their own: `Table` → records → `Grid` (year, sex, age, …) → `Stages`.
"""

from kin_inputs.readers.stages.assemble import read_staged, with_parity, with_stages

__all__ = ["read_staged", "with_parity", "with_stages"]
