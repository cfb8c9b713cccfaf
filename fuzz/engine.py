"""Hands one module of targets/ to atheris. Each has `seeds()` and `check(data)`."""

import sys
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import atheris

import edgewatch

_, name, *options = sys.argv
with atheris.instrument_imports(include=["edgewatch"]):
    # Much is imported only when first needed, and would then give no coverage.
    for module in walk_packages(edgewatch.__path__, "edgewatch."):
        if module.name.split(".")[1] in ("kernels", "life", "monitors", "sources"):
            import_module(module.name)
    target = import_module(f"targets.{name}")

seeds = list(target.seeds())
if (corpus := Path(options[-1])).is_dir():
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
atheris.Setup([sys.argv[0], *options], target.check)
atheris.Fuzz()
