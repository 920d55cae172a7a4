"""`model: queue`: G/G/N/K."""

from simq.models.queue.model import Queue as MODEL

__all__ = ["MODEL"]
