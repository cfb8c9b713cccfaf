"""The running gateway: threads, the main loop, systemd and the control socket."""
