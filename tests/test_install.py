"""The package works away from the checkout, with only the dependencies that it declares."""

import subprocess
import sys

import pytest

from trading import ROOT

pytestmark = pytest.mark.install


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_once_installed(source, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    uv = ROOT / ".tools/bin/uv"
    if source == "wheel":
        # By way of the source distribution, so that both are known to be complete.
        run(uv, "build", "--python", sys.executable, "--out-dir", "dist", ROOT)
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    run(uv, "venv", "--python", sys.executable, "env")
    run(uv, "pip", "install", "--python", "env", package)
    assert "1 trade reversed" in run("env/bin/midp", "demo")
