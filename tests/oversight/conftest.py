import pytest

from command_line import run_midp


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs a command in an empty folder, and checks that a table fits the screen."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more, status=0):
        printed = run_midp(capsys, [*command.split(), *more], status)
        if "--format" not in command:
            assert max(map(len, printed.splitlines()), default=0) <= 100, printed
        return printed

    return run
