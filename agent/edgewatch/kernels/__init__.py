"""Typed wrappers of the C kernels: the only code that touches cffi."""
