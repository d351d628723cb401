"""python -m benchmarks [PART...]"""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

PARTS = ("calc", "ingest", "startup", "review", "cost")


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    print(f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}")
    for part in parts or PARTS:
        with TemporaryDirectory(prefix="midp-bench-") as scratch:
            import_module(f"benchmarks.{part}").run(Path(scratch))


main(sys.argv[1:])
