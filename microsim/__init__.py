"""Microsimulation of individual lives: families around a Focal, and whole populations."""
