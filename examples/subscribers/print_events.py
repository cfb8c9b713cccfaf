"""Prints each event once, with those that came while it was away.

usage: python print_events.py HOST PORT
"""

import json
import sys
from collections import deque

import paho.mqtt.client as mqtt

seen = deque(maxlen=10_000)  # an event may be delivered twice, under the same id


def on_connect(client, userdata, flags, reason, properties):
    print(f"broker: {reason}", file=sys.stderr)
    client.subscribe([("edgewatch/+/event", 1), ("edgewatch/+/+/event", 1)])


def on_message(client, userdata, message):
    try:
        event = json.loads(message.payload)
        identity = event["id"]
        line = "{time} {gateway}/{asset} {type}: {message}".format_map(event)
    except (ValueError, KeyError, TypeError, RecursionError):
        return  # not one of ours
    if identity not in seen:
        seen.append(identity)
        print("".join(filter(str.isprintable, line)), flush=True)


# A fixed id and a lasting session make the broker keep events for us.
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "print-events", clean_session=False)
client.on_connect, client.on_message = on_connect, on_message
client.connect(sys.argv[1], int(sys.argv[2]))
client.loop_forever()
