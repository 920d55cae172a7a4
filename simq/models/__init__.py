"""The models. Each module named here has a subclass of Model called `MODEL`."""

from importlib import import_module

from simq.models.base import Model

MODELS = {
    "queue": "simq.models.queue",
}


def model_class(name: str) -> type[Model]:
    found: type[Model] = import_module(MODELS[name]).MODEL
    return found
