"""What every tree is evaluated by, whichever file it came from."""

from orbitrel.predictions.context import Context
from orbitrel.predictions.model import Model
from orbitrel.predictions.results import Outcome
from orbitrel.predictions.trees.analysis import Study
from orbitrel.predictions.trees.open_psa_export import written
from orbitrel.predictions.trees.outcome import outcome_of


class TreeModel(Model):
    """The top event's probability P, exact by a binary decision diagram, and R = 1 - P.

    Beside it, where its assumptions hold, is the moment method of AFRPL-TR-76-99 appendix B.
    """

    def study(self, context: Context) -> Study:
        raise NotImplementedError

    def evaluate(self, context: Context) -> Outcome:
        return outcome_of(self.study(context), context)

    def as_open_psa(self, context: Context) -> str:
        return written(self.study(context), context, self.name)
