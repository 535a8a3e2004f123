"""Estimates from anomalies, of which one spacecraft may have many."""
