"""What `edgewatch demo` stands on: machines that wear out, and a gateway on loopback."""
