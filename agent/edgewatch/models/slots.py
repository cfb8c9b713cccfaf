"""The models that a gateway holds for one asset, and which of each kind is active.

They are files beside the database, so that damage to it cannot lose them. A model's file is
written first, then the index is replaced, so a kill at any step leaves the old model or the new.
"""

import copy
from contextlib import suppress
from pathlib import Path
from typing import Any

from edgewatch.files import write_atomically
from edgewatch.models.model import Model, load_model
from edgewatch.store.notes import read_note, write_note

KEPT = 5  # models of each kind, the active one included
FROM_CONFIG = "the config"


class Slots:
    """The index has, by kind, `configured` (the id last seen in the config) and `models`: the
    `id` and `origin` of each one kept, with the active one last."""

    def __init__(self, state_dir: Path, asset: str) -> None:
        self._folder = state_dir / "models" / asset
        self._index: dict[str, Any] = {
            "update_version": 0,
            "nominal": {"configured": None, "models": []},
            "life": {"configured": None, "models": []},
            **read_note(self._folder / "slots.json"),
        }

    @property
    def update_version(self) -> int:
        return int(self._index["update_version"])

    def entries(self, kind: str) -> list[dict[str, Any]]:
        return list(self._index[kind]["models"])

    def origin(self, model: Model | None) -> str | None:
        if model is None:
            return None
        origins = {entry["id"]: entry["origin"] for entry in self.entries(model.kind)}
        return str(origins.get(model.id, FROM_CONFIG))

    def path(self, model_id: str) -> Path:
        return self._folder / f"{model_id}.model"

    def choose(self, kind: str, configured: Model | None) -> Model | None:
        """The model to run: the active one, unless the config has named another since."""
        active = next(reversed(self.entries(kind)), None)
        newly_named = configured and configured.id != self._index[kind]["configured"]
        if (
            active is None
            or newly_named
            or (configured is None and active["origin"] == FROM_CONFIG)
        ):
            return configured
        if configured and configured.id == active["id"]:
            return configured
        return load_model(self.path(active["id"]))

    def note_config(self, kind: str, configured: Model | None) -> None:
        """Records the config's model, which becomes active if it is new."""
        if (seen := configured and configured.id) == self._index[kind]["configured"]:
            return
        index = copy.deepcopy(self._index)
        index[kind]["configured"] = seen
        if configured:
            self._add(index, configured, FROM_CONFIG)
        self._replace(index)

    def activate(self, model: Model, origin: str, update_version: int | None = None) -> None:
        """Raises OSError, with nothing changed, if the disk does not take it."""
        index = copy.deepcopy(self._index)
        self._add(index, model, origin)
        if update_version is not None:
            index["update_version"] = update_version
        self._replace(index)

    def _add(self, index: dict[str, Any], model: Model, origin: str) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self.path(model.id), model.to_bytes())
        earlier = [entry for entry in index[model.kind]["models"] if entry["id"] != model.id]
        index[model.kind]["models"] = [*earlier, {"id": model.id, "origin": origin}][-KEPT:]

    def _replace(self, index: dict[str, Any]) -> None:
        write_note(self._folder / "slots.json", **index)
        self._index = index
        kept = {entry["id"] for kind in ("nominal", "life") for entry in self.entries(kind)}
        with suppress(OSError):
            for path in self._folder.glob("*.model"):
                if path.stem not in kept:
                    path.unlink()
