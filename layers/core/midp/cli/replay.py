"""midp replay and midp demo."""

import gc
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from midp.cli.console import Report, progress, warn
from midp.cli.options import read_rules, read_until, read_zone
from midp.cli.summary import summarise
from midp.errors import InputError
from midp.local.cutting import script_of_file
from midp.local.demo import STORY, write_demo_script
from midp.local.replay import LOG, Outcome, prepare_output, replay
from midp.local.script import Choices, Script, script_of_folder
from midp.methodology.periods import uk_instant
from midp.methodology.providers import Provider
from midp.phrases import count, printable, utc_text


def run_replay(
    source: Path,
    out: Path,
    first_day: date | None,
    until: str | None,
    provider: Provider,
    rules_path: Path | None,
    zone: str | None,
) -> None:
    rules, rules_file = read_rules(rules_path)
    choices = Choices(rules, read_zone(zone), first_day, read_until(until))
    if first_day:
        rules.in_force(first_day)
        if choices.until and choices.until < uk_instant(first_day):
            raise InputError(f"--until {utc_text(choices.until)} is before --from {first_day}")
    with TemporaryDirectory(prefix="midp-") as scratch, progress("Replaying") as report:
        if source.is_dir():
            script = script_of_folder(source, choices, warn)
        else:
            script = script_of_file(source, provider, choices, Path(scratch), warn)
        outcome = _play(script, rules_file, out, report)
    if left := len(script.files) - outcome.uploads:
        warn(f"{count(left, 'drop')} after --until: not uploaded")
    _conclude(outcome, out)


def run_demo(out: Path) -> None:
    prepare_output(out)
    print(f"{STORY}\n", flush=True)
    with progress("Replaying") as report:
        outcome = _play(write_demo_script(out / "drops"), None, out, report)
    _conclude(outcome, out)


def _play(script: Script, rules: bytes | None, out: Path, report: Report) -> Outcome:
    gc.set_threshold(100_000)  # moto holds so many objects that collecting is a tenth of the time
    return replay(script, rules, out, lambda done, instant: report(done, utc_text(instant)))


def _conclude(outcome: Outcome, out: Path) -> None:
    for path in outcome.rejected:
        warn(f"a drop was refused: see {path}")
    print(summarise(outcome, out))
    if outcome.failures:
        first = printable(outcome.failures[0])
        runs = count(len(outcome.failures), "run")
        print(f"error: {runs} failed; see {out / LOG}. The first: {first}", file=sys.stderr)
        raise typer.Exit(1)
