"""The peer of the daemon: what one would write with readline, River and paho.

Usage: river_script.py BROKER_PORT SERIAL_PORT...
"""

import json
import sys
import threading
import time

import paho.mqtt.client as mqtt
import serial
from river import anomaly, preprocessing


def detector():
    return preprocessing.MinMaxScaler() | anomaly.HalfSpaceTrees(seed=0)


def watch(client, name, path):
    port, model = serial.Serial(path, 115200), detector()
    rows, alarm, published = 0, False, 0.0
    while True:
        client.publish(f"river/{name}", json.dumps({"rows": rows, "alarm": alarm}), retain=True)
        published = time.monotonic()
        while time.monotonic() - published < 1:
            row = dict(enumerate(map(float, port.readline().split(b","))))
            alarm = model.score_one(row) > 0.9
            model.learn_one(row)
            rows += 1


if __name__ == "__main__":
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(sys.argv[1]))
    for number, path in enumerate(sys.argv[2:]):
        threading.Thread(target=watch, args=(client, number, path), daemon=True).start()
    client.loop_forever()
