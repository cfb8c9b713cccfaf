"""Rolls a model out through Mosquitto to 100 real daemons, of which 10 are offline and one
refuses. Then it works out, from their measured traffic, what 10,000 gateways ask of a broker.

It needs about 2 GB of memory. A smaller fleet: python benchmarks/rollout.py 20
"""

import json
import os
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import common  # noqa: F401

from support.gateways import Gateways
from support.tools import wait_for
from support.updates import healthy, nominal

LARGE_FLEET = 10_000
WATCH_SECONDS = 30  # three rounds of messages, at the default publish_every


def broker_usage(fleet):
    """CPU seconds and resident MiB."""
    process = Path(f"/proc/{fleet.broker.process.pid}")
    pages = int((process / "statm").read_text().split()[1])
    cpu = int((process / "schedstat").read_text().split()[0]) / 1e9
    return cpu, pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def size(message):
    """Of its MQTT packet."""
    return len(message.topic) + len(message.payload) + 8


@contextmanager
def rows_flowing(fleet):
    """One a second, to every daemon that runs."""
    done = threading.Event()

    def feed():
        for row in cycle(healthy(9, 3600)):
            fleet.feed([row])
            if done.wait(1):
                return

    (feeder := threading.Thread(target=feed)).start()
    try:
        yield
    finally:
        done.set()
        feeder.join()


def measure_traffic(fleet):
    time.sleep(15)  # for the messages of the start to pass
    count, first = len(fleet.daemons), len(fleet.subscriber.messages)
    (cpu, _), began = broker_usage(fleet), time.time()
    time.sleep(WATCH_SECONDS)
    heard, seconds = fleet.subscriber.messages[first:], time.time() - began
    cpu = broker_usage(fleet)[0] - cpu
    print(f"\nEach gateway, with one asset of two channels, over {seconds:.0f} s:")
    for leaf, number in Counter(m.topic.rpartition("/")[2] for m in heard).items():
        mean = sum(size(m) for m in heard if m.topic.endswith(leaf)) / number
        print(f"  {leaf:<10}{number / count / seconds:.3f} messages/s of {mean:.0f} B")
    scale = LARGE_FLEET / count / seconds
    print(f"The broker used {cpu / seconds:.1%} of a core, with one subscriber to everything.")
    print(
        f"Scaled to {LARGE_FLEET} gateways: {len(heard) * scale:.0f} messages/s, "
        f"{sum(map(size, heard)) * scale / 1e6:.2f} MB/s"
    )


def roll_out(fleet, label, *options, status):
    began = time.monotonic()
    done = fleet.push(nominal(2), "--to", "gw*/pump", "--json", *options, status=status)
    report = json.loads(done.stdout)
    outcomes = Counter(one["outcome"] for one in report["sent"])
    outcomes.update(already=len(report["already"]), untouched=len(report["untouched"]))
    told = ", ".join(f"{number} {outcome}" for outcome, number in outcomes.items() if number)
    print(f"{label}: {told}; halted: {report['halted']}; {time.monotonic() - began:.1f} s")


def is_about_updates(message):
    if message.topic.endswith("/event"):
        return json.loads(message.payload)["type"] in ("update", "model_changed")
    return message.topic.endswith(("/model/set", "/result"))


def measure_rollout(fleet, offline, refusing):
    print(f"\nRollout of a {len(nominal(2).to_bytes()) / 1e3:.1f} kB model:")
    fleet.kill(offline)
    first = len(fleet.subscriber.messages)
    roll_out(fleet, "  first run", "--timeout", "200", status=1)
    roll_out(fleet, "  again, with --skip", "--timeout", "200", "--skip", f"{refusing}/*", status=0)
    fleet.start(offline)
    wanted = [name for name in fleet.names if name != refusing]
    wait_for(lambda: fleet.running(nominal(2)) == wanted, "the updates that waited", 120)
    roll_out(fleet, "  with the offline back", "--skip", f"{refusing}/*", status=0)
    assert fleet.running(nominal(1)) == [refusing]
    caused = list(filter(is_about_updates, fleet.subscriber.messages[first:]))
    count = len(fleet.names)
    print(
        f"  {len(wanted)} of {count} run the new model. Updates, their results and events: "
        f"{len(caused) / count:.1f} messages and {sum(map(size, caused)) / count / 1e3:.1f} kB each"
    )


def measure_large_status(fleet):
    """One real gateway's retained messages, under 10,000 names."""
    fleet.kill(list(fleet.daemons))
    model = fleet.names[1]
    heard = {m.topic: m for m in fleet.subscriber.messages if f"/{model}/" in m.topic}
    retained = [m for m in heard.values() if m.topic.endswith(("status", "health", "rul"))]
    client, (_, before) = fleet.subscriber.client, broker_usage(fleet)
    client.unsubscribe("#")
    for number in range(len(fleet.names), LARGE_FLEET):
        for message in retained:
            topic = message.topic.replace(model, f"gw{number:03}")
            sent = client.publish(topic, message.payload, retain=True)
        if number % 100 == 0:
            sent.wait_for_publish()
    client.publish("end", qos=1).wait_for_publish()
    grown, began = broker_usage(fleet)[1] - before, time.monotonic()
    listed = len(json.loads(fleet.status("--json"))["assets"])
    print(
        f"\nWith the retained messages of {LARGE_FLEET} gateways the broker grew by {grown:.0f} "
        f"MiB, and `fleet status` listed {listed} assets in {time.monotonic() - began:.1f} s"
    )
    assert listed == LARGE_FLEET


def main(count=100):
    with tempfile.TemporaryDirectory() as folder, Gateways(Path(folder), count) as fleet:
        offline, refusing = fleet.names[::10], fleet.names[count // 4 | 1]
        fleet.configure(refusing, trusting=False)
        with rows_flowing(fleet):
            for start in range(0, count, 10):
                fleet.start(fleet.names[start : start + 10])
            print(f"{count} gateways are online.")
            measure_traffic(fleet)
            measure_rollout(fleet, offline, refusing)
        measure_large_status(fleet)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
