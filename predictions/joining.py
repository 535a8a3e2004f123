"""One outcome from those of a model's parts."""

from orbitrel.predictions.results import Outcome


def joined(*parts: Outcome) -> Outcome:
    """In this order, so the first result is still the one that a requirement means by default."""
    return Outcome(
        [result for part in parts for result in part.results],
        {key: value for part in parts for key, value in part.headline.items()},
        [table for part in parts for table in part.tables],
        [note for part in parts for note in part.notes],
    )
