"""Whether a narrative says that a unit was lost for good, which unit, and how many."""
