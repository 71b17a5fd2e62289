"""The error that comes from the rates: draws, sensitivities, the delta method and the variance budget."""
