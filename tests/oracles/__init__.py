"""Independent NumPy versions of the kernels."""
