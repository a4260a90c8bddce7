"""The mechanics: structures and their solvers, with no knowledge of probability."""

from structures.mechanics.opensees_import import import_opensees
from structures.model import Frame

__all__ = ["Frame", "import_opensees"]
