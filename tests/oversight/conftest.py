import csv
import json
import sys

import pytest

from midp.cli.app import main


class Printed(str):
    """Standard output, with standard error as `err`."""

    def json(self):
        return json.loads(self)

    def csv(self):
        return list(csv.DictReader(self.splitlines()))

    def says(self, text):
        """Whatever the spacing."""
        return text in " ".join(self.split())


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, so that it reaches a stack on moto."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more, status=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["midp", *command.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, out + err
        if "--format" not in command:
            assert max(map(len, out.splitlines()), default=0) <= 100, out
        printed = Printed(out)
        printed.err = err
        return printed

    return run
