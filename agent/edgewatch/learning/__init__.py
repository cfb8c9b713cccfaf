"""Fitting and calibration, on NumPy and SciPy. The daemon runs it only in a child process."""
