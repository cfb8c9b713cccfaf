"""A machine's age at each row."""

from math import isnan, nan

from edgewatch.block import Floats, floats
from edgewatch.findings import Checkpoint
from edgewatch.kernels.native import doubles, ffi, lib

_FIELDS = ("age", "last", "offset", "first", "stride", "doubted", "former", "former_offset")


class Ageing:
    """Follows running seconds or a counter. The first reading means `age`, or else itself."""

    def __init__(self, age: float, *, reading_is_age: bool = False) -> None:
        offset = 0 if reading_is_age else nan
        self._state = ffi.new("ew_ageing *", (age, nan, offset, nan, 1, nan, nan, nan))

    @property
    def first(self) -> float:
        """The counter's first reading, or 0 before there is one."""
        return 0.0 if isnan(self._state.first) else float(self._state.first)

    @property
    def age(self) -> float:
        return float(self._state.age)

    def advance(self, readings: Floats, *, counter: bool) -> Floats:
        count = len(readings)
        ages = floats(count)
        follow = lib.ew_ageing_count if counter else lib.ew_ageing_run
        follow(self._state, doubles(readings, count), count, doubles(ages, count))
        return ages

    def shift(self, by: float) -> None:
        """Makes the machine that much older, leaving the counter where it is."""
        self._state.age = max(self._state.age + by, 0.0)
        self._state.offset += by
        self._state.former_offset += by

    def checkpoint(self) -> Checkpoint:
        return {name: getattr(self._state, name) for name in _FIELDS}

    def restore(self, state: Checkpoint) -> None:
        if not 0 <= state["age"] < 1e30:
            raise ValueError("the age is out of range")
        self._state = ffi.new("ew_ageing *", {name: state[name] for name in _FIELDS})
