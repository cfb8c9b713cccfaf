"""The contributors' page promises that a monitor is one file and one line."""

import json
import shutil

import numpy as np

from edgewatch import monitors
from edgewatch.cli import main
from support.tools import ROOT


def test_the_example_monitor_works_from_one_file_and_one_line(tmp_path, monkeypatch, capsys):
    shutil.copy(ROOT / "examples/jump_monitor.py", tmp_path / "jump.py")
    monkeypatch.setattr(monitors, "__path__", [*monitors.__path__, str(tmp_path)])
    line = monitors.Kind("monitors.jump:Jump", "monitors.jump:fit", options="margin")
    monkeypatch.setitem(monitors.MONITORS, "jump", line)

    flow = np.random.default_rng(0).normal(30, 1, 1500)
    flow[1200:] += 10 * (-1) ** np.arange(300)
    recording, model = str(tmp_path / "pump.csv"), str(tmp_path / "pump.model")
    np.savetxt(recording, flow, header="flow", comments="")
    only_jump = ["--monitor", "jump", "--monitor", "mean_shift=none", "--set", "jump.margin=2"]
    assert main(["learn", recording, "--rows", ":1000", *only_jump, "-o", model]) == 0
    capsys.readouterr()
    assert main(["replay", recording, "--model", model, "--json"]) == 0
    first = json.loads(capsys.readouterr().out.splitlines()[0])
    assert first["message"].startswith("flow jumps by") and 1200 <= first["row"] < 1210
