"""Tests that run side by side never meet on a port."""

import socket
import subprocess
import sys
from pathlib import Path

from tests.harness.ports import spare_port


def test_two_processes_are_never_given_the_same_port():
    ours = {spare_port() for _ in range(20)}
    code = "from tests.harness.ports import spare_port as p; print(*(p() for _ in range(1000)))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])

    assert len(ours) == 20
    assert ours.isdisjoint(map(int, printed.split()))


def test_a_port_is_not_one_that_the_system_gives_to_others():
    def picked_by_the_system():
        with socket.create_server(("127.0.0.1", 0)) as listener:
            return listener.getsockname()[1]

    assert spare_port() < min(picked_by_the_system() for _ in range(500))


def test_a_port_in_use_is_passed_over():
    with socket.create_server(("127.0.0.1", taken := spare_port() + 1)):
        assert spare_port() != taken
