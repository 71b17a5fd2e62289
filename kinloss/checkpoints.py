"""Resuming a run that was stopped."""

from kinloss.running.checkpoints import Checkpoints

__all__ = ["Checkpoints"]
