"""Each target has `seeds()`, and `check(data)`, which is true if the input was of any use."""

import math


def check_block(block):
    """What `Block` promises to those who read it."""
    assert len(block) and len(block.values) == len(block) * len(block.channels)
    assert len(set(block.channels)) == len(block.channels)
    assert all(map(math.isfinite, block.times)) and math.isfinite(block.utc_offset)
    assert not any(map(math.isinf, block.values))
    assert block.ages is None or len(block.ages) == len(block)
    if bursts := block.bursts:
        shape = bursts.waveform
        assert 0 < shape.rate < math.inf
        assert len(bursts.samples) == len(block) * len(shape.axes) * shape.length
        assert math.isfinite(sum(bursts.samples))
