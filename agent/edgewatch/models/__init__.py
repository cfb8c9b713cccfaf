"""Model files, signed updates, and the slots that hold models on a gateway."""
