"""The operator's side of the broker."""
