"""This benchmark times `midp calc` on EPEX's layout, beside pandas and one bare DuckDB query."""

import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

from benchmarks.markets import MARKETS
from benchmarks.measuring import MIDP, ROOT, RUNS, in_turn, process, report

# With the most runs that each is worth.
SIZES = {60_000: RUNS, 600_000: RUNS, 6_000_000: min(RUNS, 3)}
_MARKET_SIZES = (60_000, 300_000)
_PEERS = {"pandas": "calc_pandas.py", "bare DuckDB": "calc_duckdb.py"}
# The peers sum in binary floats, so a figure that ends on a half may round the other way.
_LAST_PLACES = Decimal("0.01"), Decimal("0.001")


def run(scratch: Path) -> None:
    path = scratch / "trades.csv"
    for trades, runs in SIZES.items():
        _write(path, trades, "calm")
        rivals = {"midp calc": process(MIDP, "calc", path, "--format", "csv")}
        for name, script in _PEERS.items():
            rivals[name] = process(sys.executable, ROOT / "benchmarks/peers" / script, path)
        medians = in_turn(rivals, runs)
        report(f"{trades:,} trades in EPEX's layout, {path.stat().st_size / 1e6:,.0f} MB", medians)
        ours = medians["midp calc"].answer
        for name in _PEERS:
            print(f"{name}: {compare(ours, medians[name].answer)}")
    for trades in _MARKET_SIZES:
        _time_markets(scratch, trades)


def _time_markets(scratch: Path, trades: int) -> None:
    """Time each kind of day, and beside it the source in the folder $BENCH_AGAINST, if set."""
    rivals = {}
    for market in MARKETS:
        _write(path := scratch / f"{market}.csv", trades, market)
        command = MIDP, "calc", path, "--format", "csv"
        rivals[market] = process(*command)
        if other := os.environ.get("BENCH_AGAINST"):
            rivals[f"{market}, {other}"] = process("env", f"PYTHONPATH={other}", *command)
    report(f"midp calc on {trades:,} trades, by the kind of day", in_turn(rivals))


def _write(path: Path, trades: int, market: str) -> None:
    command = [sys.executable, "-m", "benchmarks.epex_file", str(trades), str(path), market]
    subprocess.run(command, check=True, cwd=ROOT)
    os.sync()  # or the first rival would share the machine with the writing of the file


def _parse_figures(lines: list[str]) -> dict[str, list[Decimal]]:
    """Map each CSV line's start time to its price and volume."""
    rows = [line.split(",") for line in lines]
    return {row[0]: [Decimal(cell) for cell in row[-2:]] for row in rows}


def compare(calcs_csv: str, peers_answer: str) -> str:
    """Say how far a peer's figures match calc's, and raise if any is off by more than rounding."""
    ours, theirs = (
        _parse_figures(calcs_csv.splitlines()[1:]),
        _parse_figures(peers_answer.splitlines()),
    )
    if not ours or ours.keys() != theirs.keys():
        raise RuntimeError("the answers cover different periods")
    for start, figures in ours.items():
        pairs = zip(figures, theirs[start], _LAST_PLACES, strict=True)
        if any(abs(one - other) > last_place for one, other, last_place in pairs):
            raise RuntimeError(f"the answers differ at {start}: {figures} and {theirs[start]}")
    same = sum(ours[start] == theirs[start] for start in ours)
    return f"the same in {same:,} of {len(ours):,} periods, and none off by more than its rounding"
