import io
import sys

import pytest

from command_line import run_midp
from watched_stack import watched_stack


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def parameters():
    return {}


@pytest.fixture
def midp(parameters, monkeypatch, capsys, tmp_path):
    """A stack whose `run` gives a command. Its queues are delivered while the command waits."""

    def run(*arguments, status=0, typing=None):
        monkeypatch.setattr(sys, "stdin", io.StringIO() if typing is None else Terminal(typing))
        return run_midp(capsys, arguments, status)

    def deliver(seconds=0):
        for _ in range(2):  # one request may make others
            stack.local.deliver_messages()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("midp.cli.amendments.amending.sleep", deliver)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with watched_stack(**parameters) as stack:
        stack.run, stack.deliver = run, deliver
        yield stack
