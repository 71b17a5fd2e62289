"""The matrix kinship model: means by projection, and exact distributions by generating functions."""
