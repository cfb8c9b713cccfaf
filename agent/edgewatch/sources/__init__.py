"""Bytes to blocks of rows: live devices and recordings."""
