"""midp calc."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from midp.cli.console import progress, warn
from midp.cli.options import read_rules, read_settings, read_zone
from midp.listing import Row, as_csv, as_json, as_table
from midp.methodology.providers import Provider
from midp.suspects.files import suspects_in
from midp.trades.database import open_database
from midp.trades.files import calculate_merged, merge_files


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
    with progress("Reading") as report, open_database() as database:

        def each_path() -> Iterator[Path]:
            for done, path in enumerate(paths):
                report(done / len(paths), path.name)
                yield path

        windows = merge_files(
            database, each_path(), provider, rules, read_zone(zone), warn, settings
        )
        results = calculate_merged(database, provider, windows, rules)
        suspects = suspects_in(database, results, rules, settings.suspect)
    if not results:
        warn("the files hold no trades")
    by_period = defaultdict(list)
    for each in suspects:
        warn(f"suspect: {each.text}")
        for period in each.effects:
            by_period[period].append({"tradeIds": each.ids_in(period), "reason": each.reason})
    rows = [Row(result.provider, result.period, result.figures) for result in results]
    if format == "json":
        print(as_json(rows, by_period), end="")
    else:
        print(as_csv(rows) if format == "csv" else as_table(rows), end="")
