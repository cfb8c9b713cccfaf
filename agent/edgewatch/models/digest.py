"""SHA-256 from Python's own code, where it has some: hashlib would load OpenSSL, at 3.5 MiB."""

import sys
from importlib import import_module


def sha256(content: bytes | memoryview) -> str:
    """In hexadecimal."""
    try:
        hashes = import_module("_sha2" if sys.version_info >= (3, 12) else "_sha256")
    except ImportError:
        hashes = import_module("hashlib")
    return str(hashes.sha256(content).hexdigest())
