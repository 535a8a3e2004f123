"""Constellations: how many spacecraft work over time, and when to launch more."""
