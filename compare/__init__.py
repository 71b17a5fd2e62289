"""Tests of means, approximations against distributions, and verdicts."""

from kin_inputs.kernel_cache import guard_kernels

guard_kernels(__file__)
