"""`model: network`: stations joined by probabilistic routing, open or closed."""

from simq.models.network.model import Network as MODEL

__all__ = ["MODEL"]
