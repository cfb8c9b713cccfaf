"""The serial ports of this computer, by names that survive a replug."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

_LINKS = Path("/dev/serial")


class FoundPort(NamedTuple):
    port: str
    device: str
    description: str


def list_ports(
    present: Iterable[ListPortInfo] | None = None, links: Path = _LINKS
) -> list[FoundPort]:
    """Adapters with no serial number of their own share one by-id link, so they go by socket."""
    ports = sorted(comports() if present is None else present)
    found = []
    for port in ports:
        twins = {
            (other.location or "").partition(":")[0]
            for other in ports
            if other.serial_number == port.serial_number
        }
        folders = ("by-id", "by-path") if port.serial_number and len(twins) == 1 else ("by-path",)
        names = [
            str(link)
            for folder in folders
            for link in sorted((links / folder).glob("*"))
            if os.path.realpath(link) == port.device
        ]
        description = "" if port.description == "n/a" else port.description
        found.append(FoundPort([*names, port.device][0], port.device, description))
    return found


def stable_name(path: str) -> str:
    """A link that the user chose is kept."""
    path = os.path.abspath(path)
    return next((found.port for found in list_ports() if found.device == path), path)
