"""Recordings, models and configs for tests of `replay` and of the reports."""

import subprocess
import sys

import numpy as np

from edgewatch.cli import main
from support.fleets import CHANNELS, Engines
from support.machines import PUMP, pump

MONDAY = 1772409600  # 2026-03-02 00:00 UTC
_MEASURED = """
import sys
from edgewatch.cli import main
assert main(sys.argv[1:]) == 0
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def run(*arguments, status=0):
    """In this process, which saves loading NumPy and Matplotlib for each command."""
    assert main(list(map(str, arguments))) == status


def peak_kib(*arguments):
    command = [sys.executable, "-c", _MEASURED, *map(str, arguments)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def steady(rows, seed=2):
    return pump(seed, np.ones(rows))


def faulty(rows=1500, start=1000, stop=None):
    """The flow falls."""
    table = steady(rows)
    table[start:stop, 1] -= 4
    return table


def every_ten_seconds(rows):
    return MONDAY + 10 * np.arange(rows)


def write_table(path, table, names=PUMP, **first_columns):
    header = ",".join('"{}"'.format(name.replace('"', '""')) for name in (*first_columns, *names))
    rows = zip(*first_columns.values(), *np.round(table, 4).T.tolist(), strict=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))
    return path


def write_dated(path, table, names=PUMP):
    return write_table(path, table, names, time=every_ten_seconds(len(table)))


def write_long(path, thousands, spike_at=None):
    """Undated. A thousand rows over and over, which is quick to write."""
    header, *lines = write_table(path, steady(1000)).read_text().splitlines()
    lines *= thousands
    if spike_at:
        lines[spike_at] = "14,40,4,50"
    path.write_text("\n".join([header, *lines, ""]))
    return path


def learn_pump(folder, *options, table=None, names=PUMP):
    table = steady(3000, seed=1) if table is None else table
    healthy = write_dated(folder / "healthy.csv", table, names)
    run("learn", healthy, "-o", folder / "pump.model", *options)
    return folder / "pump.model"


def write_engines(path, count, seed=1):
    """Each runs until it fails. Read them with ENGINE_OPTIONS."""
    lives = Engines().lives(count, seed)
    units = np.repeat(np.arange(count) + 1, [len(life.ages) for life in lives])
    ages = np.concatenate([life.ages for life in lives])
    table = np.concatenate([life.values for life in lives])
    return write_table(path, table[:, 5:], CHANNELS[5:], engine=units, cycle=ages)


ENGINE_OPTIONS = ("--unit", "engine", "--age", "cycle")


def write_config(folder, asset=""):
    """Its port is never opened."""
    source = f'[asset.source]\ntype = "lines"\nport = "{folder}/port"\n'
    (folder / "config.toml").write_text(
        f'gateway = "line3"\n[[asset]]\nname = "pump3"\n{asset}\n{source}'
    )
    return folder / "config.toml"
