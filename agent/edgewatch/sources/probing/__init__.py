"""Working out what is plugged in, for `edgewatch probe`."""
