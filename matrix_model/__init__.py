"""The matrix kinship model: means by projection, and exact distributions by generating functions."""

from kin_inputs.kernel_cache import guard_kernels

guard_kernels(__file__)
