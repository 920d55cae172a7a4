"""Models of the user's own, each from one Python file that is named with --plugin."""

from simq.models.plugin.model import Plugin as MODEL
from simq.models.plugin.model import load_plugins

__all__ = ["MODEL", "load_plugins"]
