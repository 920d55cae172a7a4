"""`model: polling`: one server that visits several queues in turn."""

from simq.models.polling.model import Polling as MODEL

__all__ = ["MODEL"]
