"""Published component data, shipped with orbitrel. See docs/reference/catalogue.md."""

from orbitrel.catalogue.entry import Entry, Term
from orbitrel.catalogue.grumman import Avionics, avionics
from orbitrel.catalogue.index import as_rows, entries, find
from orbitrel.catalogue.life import Unreliability, unreliability
from orbitrel.catalogue.priors import LifePrior, RatePrior, component_prior, life_priors, rate_prior
from orbitrel.catalogue.profile import Profile, needs
from orbitrel.catalogue.radc import Shape, shapes

__all__ = [
    "Avionics",
    "Entry",
    "LifePrior",
    "Profile",
    "RatePrior",
    "Shape",
    "Term",
    "Unreliability",
    "as_rows",
    "avionics",
    "component_prior",
    "entries",
    "find",
    "life_priors",
    "needs",
    "rate_prior",
    "shapes",
    "unreliability",
]
