"""A failure database and reliability service for spacecraft.

Public: the names in `__all__` here and in `orbitrel.service.api`. Other modules are internal.
"""

from orbitrel._version import VERSION as __version__
from orbitrel.errors import OrbitrelError
from orbitrel.release import Release

__all__ = ["OrbitrelError", "Release", "__version__"]
