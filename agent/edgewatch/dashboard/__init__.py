"""A web page of the fleet. It is a process of its own, and knows only what the broker tells it."""
