"""Names that key a model's results and rows."""

from collections import Counter
from collections.abc import Iterable
from typing import Protocol


class Named(Protocol):
    @property
    def name(self) -> str: ...


def require_distinct_names(**lists: Iterable[Named]) -> None:
    """For a validator. Each list goes by its key in the model file."""
    for key, named in lists.items():
        for name, count in Counter(each.name for each in named).items():
            if count > 1:
                raise ValueError(f"{key}: {count} are named '{name}'. Give each its own name.")
