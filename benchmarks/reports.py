"""What `replay --report` costs: CPU time, peak memory, and the size of the page."""

import resource
import tempfile
from pathlib import Path

from common import healthy_rows, public_data, write_rows

from support.replays import peak_kib
from support.tools import edgewatch


def measure(name, recording, model):
    page = model.with_suffix(".html")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = peak_kib("replay", recording, "--model", model, "--report", page)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    size = page.stat().st_size / 1e6
    print(f"{name}: {seconds:.1f} s of CPU, {peak / 1024:.0f} MiB, a page of {size:.2f} MB")


def main(folder):
    model = folder / "rows.model"
    edgewatch("learn", write_rows(folder / "healthy.csv", healthy_rows(5000, seed=1)), "-o", model)
    for count in (100_000, 1_000_000):
        recording = write_rows(folder / "long.csv", healthy_rows(count))
        measure(f"{count:,} rows of 8 channels", recording, model)
    if plant := public_data("tep"):
        edgewatch("learn", plant / "d00_te.dat.gz", "--period", 180, "-o", model)
        measure("Tennessee Eastman, 960 rows of 52 channels", plant / "d01_te.dat.gz", model)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
