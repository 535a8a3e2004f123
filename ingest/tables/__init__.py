"""Grids to tables: headers, profiles, and the kind's columns as text."""
