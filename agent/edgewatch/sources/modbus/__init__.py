"""Modbus RTU, as the master of a bus. It only ever reads."""
