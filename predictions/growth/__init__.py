"""Reliability growth and its economics, after NAA-SR-MEMO-6599."""
