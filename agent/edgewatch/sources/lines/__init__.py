"""Devices that print text, one row or one burst a line."""
