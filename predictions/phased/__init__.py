"""Phased missions with aborts, after NASA TN D-1558."""
