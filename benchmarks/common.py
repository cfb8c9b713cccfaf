"""What the benchmarks share: the public data, the tests' builders and oracles, and a timer."""

import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from support.tools import data_path, missing_data


def public_data(relative):
    """A path under $EDGEWATCH_DATA, or None after saying where to get it."""
    if data_path(relative).exists():
        return data_path(relative)
    print(f"skipped: {missing_data(relative)}")
    return None


def cpu_seconds(work, repeats=5):
    """The least CPU time that `work()` took."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)
