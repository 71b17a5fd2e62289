"""Microsimulation of individual lives: families around a Focal, and whole populations."""

from kin_inputs.kernel_cache import guard_kernels

guard_kernels(__file__)
