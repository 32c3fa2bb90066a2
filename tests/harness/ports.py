"""Loopback ports that stay ours while a daemon starts, or is down between restarts."""

import random
import socket

# Below the range from which the kernel gives ports to outgoing connections.
CANDIDATES = range(10_000, 32_000)

_reservations: list[socket.socket] = []


def free_port() -> int:
    """A TCP port that nothing listens on, and that no other run of these tests will pick."""
    for port in random.SystemRandom().sample(CANDIDATES, 200):
        # Other runs see the claim as the same UDP port on a second loopback address.
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        try:
            reservation.bind(("127.0.0.2", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        return port
    raise OSError("found no free port on loopback")
