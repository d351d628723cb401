import subprocess
import sys

import pytest


@pytest.fixture
def midp(tmp_path):
    """Runs the command as a user would, in an empty folder."""

    def run(*arguments, status=0, **options):
        command = [
            sys.executable,
            "-c",
            "from midp.cli.app import main; main()",
            *map(str, arguments),
        ]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, encoding="utf-8", **options
        )
        assert "Traceback" not in done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
