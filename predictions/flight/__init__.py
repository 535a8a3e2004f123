"""Spacecraft that are already flying: a model taken from their state at the cut-off."""
