"""Limits on input, well above real use, so that a mistake is refused before it fills the memory."""

MAX_AGES = 200
MAX_YEARS = 1_000
MAX_CAUSES = 300
MAX_GENERATIONS = 10
MAX_TOTAL_FERTILITY = 100.0
MAX_EXPECTED_FAMILY = 10_000
