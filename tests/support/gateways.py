"""Many real daemons on one broker, each with a "pump" on a pty that runs the same model."""

import json
import subprocess
import sys

from support.devices import Device
from support.site import Mosquitto, Subscriber
from support.tools import edgewatch, wait_for
from support.updates import PUMP, provision


class Gateways:
    def __init__(self, folder, count, publish_every=10):
        self.folder, self.publish_every = folder, publish_every
        self.names = [f"gw{number:03}" for number in range(count)]
        self.broker, self.daemons, self.devices = Mosquitto(folder), {}, {}
        self.subscriber, self.time = None, 0

    def __enter__(self):
        provision(self.folder)
        for name in self.names:
            (self.folder / name).mkdir()
            self.devices[name] = Device(self.folder / name / "pump").plug_in()
            self.configure(name)
        self.broker.start("max_queued_messages 1000")  # Mosquitto's default
        self.subscriber = Subscriber(self.broker.port)
        return self

    def __exit__(self, *_):
        for daemon in self.daemons.values():
            daemon.kill()
            daemon.wait()
        self.subscriber.close()
        self.broker.stop()
        for device in self.devices.values():
            device.unplug()
        for log in self.folder.glob("*/daemon.log"):
            assert "Traceback" not in log.read_text(), log.read_text()

    def configure(self, name, trusting=True):
        keys = json.dumps(["../ops.key.pub"] if trusting else [])
        (self.folder / name / "config.toml").write_text(
            f'gateway = "{name}"\npublish_every = {self.publish_every}\n'
            f"[mqtt]\nport = {self.broker.port}\n[updates]\ntrusted_keys = {keys}\n"
            + PUMP.format(folder=self.folder / name, asset='model = "../first.model"')
        )

    def start(self, names):
        for name in names:
            config = self.folder / name / "config.toml"
            command = [sys.executable, "-m", "edgewatch", "run", "-c", config]
            with open(self.folder / name / "daemon.log", "a") as log:
                self.daemons[name] = subprocess.Popen(command, stderr=log)
        self._wait_until(names, online=True)

    def kill(self, names):
        for name in names:
            (daemon := self.daemons.pop(name)).kill()
            daemon.wait()
        self._wait_until(names, online=False)

    def feed(self, rows, names=None):
        lines = "".join(f"\n{self.time + i},{x:.3f},{y:.3f}\n" for i, (x, y) in enumerate(rows))
        self.time += len(rows)
        for name in names or list(self.daemons):
            self.devices[name].send(lines.encode())

    def latest(self, leaf):
        """By gateway."""
        heard = {m.topic: m.payload for m in list(self.subscriber.messages)}
        topics = {name: f"edgewatch/{name}/{leaf}" for name in self.names}
        return {name: json.loads(heard.get(topic) or "{}") for name, topic in topics.items()}

    def running(self, model):
        return [
            n for n, said in self.latest("pump/health").items() if said.get("model") == model.id
        ]

    def push(self, model, *options, status=0):
        model.save(path := self.folder / "pushed.model")
        signing = "--key", self.folder / "ops.key", "--broker", self.broker.url
        return edgewatch("fleet", "push", path, *signing, *options, status=status)

    def status(self, *options):
        return edgewatch("fleet", "status", "--broker", self.broker.url, *options).stdout

    def _wait_until(self, names, online):
        def so():
            status, health = self.latest("status"), self.latest("pump/health")
            return all(status[name].get("online") is online and health[name] for name in names)

        wait_for(so, f"gateways to be {'online' if online else 'offline'}", 30 + 3 * len(names))
