"""Keys, models and gateways for trying updates."""

import json
from dataclasses import replace
from functools import cache

import numpy as np

from edgewatch.fleet.command import command_payload
from edgewatch.learning.life.choice import learn_life
from edgewatch.learning.life.lives import Fleet, Life
from edgewatch.models.signing import generate_key
from edgewatch.models.update import LEAVES, make_update, update_id
from edgewatch.mqtt.connection import Message
from support.machines import noise
from support.simulated import SimulatedSite
from support.site import asset_section
from support.tools import wait_for
from support.watching import learn, rows_of

CHANNELS = ("x", "y")
TRUST = '[updates]\ntrusted_keys = ["ops.key.pub"]'
PUMP = asset_section(CHANNELS)
WITH_MODEL = 'model = "first.model"'


def healthy(seed, rows, level=0.0):
    return noise(seed, rows, 2) + level


@cache
def nominal(seed, level=0.0, channels=CHANNELS, period=1.0):
    table = noise(seed, 1500, len(channels)) + level
    return learn(rows_of(table, channels, period)).model


def twin(model, note):
    """The same behaviour under another id."""
    return replace(model, provenance=model.provenance | {"note": note})


@cache
def life(hours, unit="h"):
    """By age alone."""
    ends = [hours * share for share in (0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)]
    lives = [Life(f"life {end}", np.linspace(0, end, 30), healthy(0, 30), end) for end in ends]
    return learn_life(Fleet(CHANNELS, lives, unit), "age")


def provision(folder):
    """Writes first.model and ops.key, and returns the key."""
    nominal(1).save(folder / "first.model")
    return generate_key(folder / "ops.key")


class UpdatedSite(SimulatedSite):
    """A simulated gateway that trusts `key`. Its children are real processes."""

    def __init__(self, folder):
        self.key, self.results, self._commands = provision(folder), [], 0
        super().__init__(folder, PUMP, asset=WITH_MODEL, top=TRUST)

    @property
    def health(self):
        return self.topic("health")

    def reload(self, assets=PUMP, asset=WITH_MODEL, top=TRUST):
        self.gateway.reconfigure(self.configure(assets, asset=asset, top=top))
        self.settle()

    def run(self, rows, period=1.0, block=50):
        for start in range(0, len(rows), block):
            self.feed(rows[start : start + block], period=period, channels=CHANNELS)
        self.wait(1)

    def signed(self, model, version, trial=0, key=None, to=("gw", "pump")):
        return make_update(model, *to, version, key or self.key, "ann", trial)

    def push(self, model, version, **options):
        return self.deliver(self.signed(model, version, **options), LEAVES[model.kind])

    def deliver(self, payload, leaf="model/set"):
        return self.exchange(leaf, payload, update_id(payload))

    def request(self, command, **arguments):
        self._commands += 1
        token = self.gateway.remote.token()
        return {"command": command, "id": f"c{self._commands}", "token": token, **arguments}

    def order(self, request, key=None, to=("gw", "pump")):
        return self.exchange("command", command_payload(request, *to, key), request["id"])

    def exchange(self, leaf, payload, identity):
        self.results.clear()
        self.gateway.receive(Message(f"edgewatch/gw/pump/{leaf}", payload))
        return self.until(lambda: [one for one in self.results if one["id"] == identity])[0]

    def until(self, condition):
        return wait_for(lambda: self.wait(0.01, 0.01) or condition(), "the gateway")

    def told(self, kind="update"):
        return [event for event in self.events if event["type"] == kind]

    def _carry(self, message, receipt):
        if message.topic.endswith("/result"):
            self.results.append(json.loads(message.payload))
        super()._carry(message, receipt)
