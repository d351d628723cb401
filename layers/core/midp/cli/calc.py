"""midp calc."""

from collections.abc import Iterator
from pathlib import Path

from midp.cli.console import progress, warn
from midp.cli.options import read_rules, read_settings, read_zone
from midp.listing import Row, as_csv, as_json, as_table
from midp.methodology.providers import Provider
from midp.trades.files import calculate_files

_WRITERS = {"table": as_table, "csv": as_csv, "json": as_json}


def run_calc(
    paths: list[Path],
    provider: Provider,
    rules_path: Path | None,
    format: str,
    zone: str | None,
    settings_path: Path | None,
) -> None:
    rules, _ = read_rules(rules_path)
    settings = read_settings(settings_path)
    with progress("Reading") as report:

        def each_path() -> Iterator[Path]:
            for done, path in enumerate(paths):
                report(done / len(paths), path.name)
                yield path

        results = calculate_files(each_path(), provider, rules, read_zone(zone), warn, settings)
    if not results:
        warn("the files hold no trades")
    rows = [Row(result.provider, result.period, result.figures) for result in results]
    print(_WRITERS[format](rows), end="")
