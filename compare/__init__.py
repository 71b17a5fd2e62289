"""Tests of means, approximations against distributions, and verdicts."""
