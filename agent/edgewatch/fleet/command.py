"""The payload of an operator's command."""

from collections.abc import Mapping
from typing import Any

from edgewatch.models.trust import FOR_COMMAND, Signer
from edgewatch.mqtt.payloads import SCHEMA, to_json


def command_payload(
    request: Mapping[str, Any], gateway: str, asset: str, key: Signer | None = None
) -> bytes:
    """`request` has `command`, its arguments, a new `id`, and the `token` of the latest health.

    A signed request travels as text, so that the bytes checked are the very bytes signed.
    """
    if key is None:
        return to_json({"schema": SCHEMA, **request})
    signed = to_json({**request, "gateway": gateway, "asset": asset})
    seal = {"key": key.id, "signature": key.sign(FOR_COMMAND + signed)}
    return to_json({"schema": SCHEMA, "signed": signed.decode(), **seal})
