"""Runs amqtt on a loopback port, for a computer with no Mosquitto."""

import asyncio
import sys
from typing import Any

from amqtt.broker import Broker
from amqtt.mqtt.connect import ConnectPacket, ConnectPayload

_MQTT_311 = 4


class _Login(ConnectPayload):  # type: ignore[misc]
    """amqtt would read an MQTT 5 login as 3.1.1 and wait 10 s. With this, it refuses at once."""

    @classmethod
    async def from_stream(cls, reader: Any, fixed: Any, header: Any) -> Any:
        if header.proto_level != _MQTT_311:
            return cls(client_id="", will_topic="", will_message=b"")
        return await super().from_stream(reader, fixed, header)


async def serve(port: int) -> None:
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    ConnectPacket.PAYLOAD = _Login
    await Broker(settings).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
