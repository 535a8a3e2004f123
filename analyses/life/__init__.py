"""Estimates from lives: each unit fails at most once."""
