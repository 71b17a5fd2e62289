"""Whole populations, run forward in time, in which the matrix model's assumptions can be broken."""
