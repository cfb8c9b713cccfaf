"""Keeps a slip in --out from destroying a key, a config or a recording."""

from pathlib import Path

from edgewatch.errors import InputError
from edgewatch.models.model import MAX_BYTES


def refuse_other_file(out: Path, mark: str, what: str) -> None:
    """A file may give way only to another of its kind, which has `mark` as a JSON key."""
    if out.is_file() and out.stat().st_size:
        with open(out, "rb") as file:
            if f'"{mark}"'.encode() not in file.read(MAX_BYTES):
                raise InputError(
                    f"--out would overwrite {out}, which is not {what}. Choose another name."
                )
