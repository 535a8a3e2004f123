"""Redundancy and launch decisions, after Grumman's NAS 10-7697."""
