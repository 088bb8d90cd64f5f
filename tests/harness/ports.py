"""Loopback ports that stay free until their server starts, and while it restarts.

A port that the system picks may go to any other listener or connection as soon as it is let go.
So these lie below the range that systems pick from, and each process has a block of its own.
"""

import socket
from contextlib import suppress
from functools import cache
from itertools import cycle

_BLOCK_SIZE = 400
_BLOCKS = range(20_000, 32_000, _BLOCK_SIZE)


def spare_port():
    _, ports = _own_block()
    for _ in range(_BLOCK_SIZE):
        with suppress(OSError), socket.create_server(("127.0.0.1", port := next(ports))):
            return port
    raise OSError("every port of this process's block is in use")


@cache
def _own_block():
    """A block belongs to the process that listens on its first port."""
    for first in _BLOCKS:
        with suppress(OSError):
            claim = socket.create_server(("127.0.0.1", first))
            return claim, cycle(range(first + 1, first + _BLOCK_SIZE))
    raise OSError("every block of ports is claimed")
