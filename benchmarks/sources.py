"""CPU time of the live sources: decoding alone, and a reader on a pty fed at a device's pace."""

import os
import sys
import tempfile
import time
from pathlib import Path

from common import cpu_seconds

from support.devices import Collector, Device, frame, reading, source

NAMES = [f"c{number}" for number in range(8)]
FIELDS = f"fields = {NAMES}\n"
PLAIN = ",".join(["50.1234"] * 8) + "\r\n"
JSON = "{" + ",".join(f'"{name}":50.1234' for name in NAMES) + "}\r\n"
LABELLED = ",".join(f"{name}:50.1234" for name in NAMES) + "\r\n"
SECONDS = 4


def decoding(name, line, settings=FIELDS, count=1000):
    decoder, wire = source(settings).decoder(), line.encode() * count
    assert sum(map(len, decoder.feed(wire))) == count
    print(f"decode {name}: {cpu_seconds(lambda: decoder.feed(wire)) / count * 1e6:.2f} us a line")


class Counting(Collector):
    count = 0

    def deliver(self, asset, block):
        self.count += len(block)


def paced(kind, settings, messages):
    """The reader's share of a core, and its rows. A child process plays the device."""
    with tempfile.TemporaryDirectory() as folder:
        device = Device(Path(folder, "tty")).plug_in()
        with reading(Counting(), pump=source(settings, kind, device.path)) as sink:
            if not (child := os.fork()):
                start = time.monotonic()
                for number, message in enumerate(messages):
                    time.sleep(max(0, start + number * SECONDS / len(messages) - time.monotonic()))
                    device.send(message)
                os._exit(0)
            before = time.process_time()
            os.waitpid(child, 0)
            spent = time.process_time() - before
        device.unplug()
    return spent / SECONDS, sink.count


def main():
    decoding("8 plain values", PLAIN)
    decoding("8 JSON values", JSON)
    decoding("8 labelled values", LABELLED)
    decoding("a burst of 2560", ",".join(["-0.123"] * 2560) + "\n", "waveform = 25600", 4)
    share, rows = paced("lines", FIELDS, [PLAIN.encode()] * 500 * SECONDS)
    print(f"read 500 plain lines a second: {share * SECONDS / rows * 1e6:.1f} us a line")
    frames = [frame(number, range(256), rate=25600) for number in range(100 * SECONDS)]
    share, bursts = paced("frames", "baud = 921600\nwaveform = 25600\nscale = 0.001", frames)
    print(f"read frames at 25.6 kHz: {share:.2%} of a core ({bursts} bursts)")


if __name__ == "__main__":
    sys.exit(main())
