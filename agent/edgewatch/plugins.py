"""Loads code by name when it is first needed, so that the daemon holds only what it uses."""

from importlib import import_module
from typing import Any


def load(reference: str) -> Any:
    """The object named by "module:attribute", the module being relative to this package."""
    module, attribute = reference.split(":")
    return getattr(import_module(f"edgewatch.{module}"), attribute)
