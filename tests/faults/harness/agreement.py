"""What must hold at every step: status, show and explain agree, and the next run does as they say.

The commands are read as a user reads them, through their JSON. Each publisher is then run on a
copy of the stack, and what it logs is compared with that.
"""

import json
from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

from typer.testing import CliRunner

from deliveries import files
from faults.harness import stores
from faults.harness.outcome import DAY, start_of
from midp.cli.app import app
from midp.local.stack import LocalStack
from midp.projection.feed import read_feed
from reference import HALF_HOUR

FIRST_DAY = date(2026, 11, 17)  # no history moves a start earlier than this
MARK_OF = {"held back": "held back", "provisional": "provisional", "changed": "correction owed"}


class Shown(NamedTuple):
    """The starts of a provider's periods that `show` marks in each way, and that the BMRA has."""

    marked: dict
    logged: set


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code in (0, 1), done.output
    return done.stdout


def check_agreement(rig):
    """Returns what is shown, by provider."""
    status = json.loads(command("status", "--format", "json"))
    providers, rows = [each["provider"] for each in status["providers"]], []
    for days in range((rig.now.date() - FIRST_DAY).days + 1):
        rows += json.loads(command("show", FIRST_DAY + days * DAY, "--format", "json"))
    runs = {name: _trial_run(rig, name, providers) for name in ("publish_bmra", "submit_saa")}
    shown = {}
    for provider in providers:
        own = [each for each in rows if each["dataProvider"] == provider]
        findings = [each for each in status["findings"] if each["provider"] == provider]
        shown[provider] = _shown(rig, provider, own)
        _check_status(findings, shown[provider], rig.midp.stack.settings.is_live)
        explained = _explained(provider, own, shown[provider])
        _check_periods(shown[provider], explained, *runs["publish_bmra"][provider])
        _check_reports(findings, shown[provider], runs["submit_saa"][provider][0])
    return shown


def _shown(rig, provider, rows):
    marked, flag = defaultdict(set), rig.midp.stack.settings.flag
    for row in rows:
        for mark in row["marks"].split("; "):
            marked[mark].add(datetime.fromisoformat(row["startTime"]))
    own = (each.file for each in files(rig.midp, provider) if each.file.flag == flag)
    return Shown(marked, {start_of(file.day, file.period) for file in own if file.period})


def _spanned(findings, kind, words=""):
    """A late finding's time is its first period's end, and any other's is its start."""
    return {
        datetime.fromisoformat(each["time"]) + (place - (kind == "late")) * HALF_HOUR
        for each in findings
        if each["kind"] == kind and words in each["detail"] and "report" not in each["subject"]
        for place in range(each["count"])
    }


def _check_status(findings, shown, is_live):
    marked, unsent = shown.marked, shown.marked["owed"] - shown.logged
    assert _spanned(findings, "held back") == marked["held back"]
    assert _spanned(findings, "provisional") == marked["provisional"]
    assert _spanned(findings, "owed", "changed since") == marked["correction owed"]
    assert _spanned(findings, "late", "not sent") == unsent & marked["late"]
    in_time = _spanned(findings, "owed", "due in") | _spanned(findings, "owed", "released")
    assert in_time == unsent - marked["late"]
    stuck = [e for e in findings if e["kind"] == "late" and "not sent" not in e["detail"]]
    listed = sum(each["count"] for each in stuck if "to BMRA" in each["subject"])
    late = len(marked["late"] & marked["owed"] & shown.logged)
    # Under another flag, status still lists the live files that are stuck.
    assert listed == late if is_live else listed >= late


def _explained(provider, rows, shown):
    """The last period with each set of marks, explained, by its start."""
    explained = {}
    for row in {each["marks"]: each for each in rows if "trading" not in each["marks"]}.values():
        period = row["settlementDate"], row["settlementPeriod"]
        found = json.loads(command("explain", *period, "--provider", provider, "--format", "json"))
        start, state = datetime.fromisoformat(row["startTime"]), found["state"]
        assert "; ".join(found["marks"]) == row["marks"]
        assert (state in ("sent", "provisional", "changed")) == (start in shown.logged)
        assert (state in ("waiting", "due")) == (start in shown.marked["owed"] - shown.logged)
        assert state not in MARK_OF or MARK_OF[state] in found["marks"]
        explained[start] = found
    return explained


def _trial_run(rig, function, providers):
    """By provider, the files that a run logs, and whether it learnt of a drop that was unread."""
    table, snapshot = rig.midp.stack.table, stores.Snapshot()
    before = {
        each: (len(files(rig.midp, each)), read_feed(table, each).holes) for each in providers
    }
    try:
        LocalStack.invoke(rig.local, function, {})  # past the wire, and so past any watcher
        return {
            provider: (
                [each.file for each in files(rig.midp, provider)[logged:]],
                read_feed(table, provider).holes != holes,
            )
            for provider, (logged, holes) in before.items()
        }
    finally:
        snapshot.restore()


def _check_periods(shown, explained, logged, has_learnt):
    went = {start_of(file.day, file.period): file for file in logged}
    unsent = shown.marked["owed"] - shown.logged
    waiting = {start for start, each in explained.items() if each["state"] == "waiting"}
    if has_learnt:  # the commands do not list the bucket, so the latest period may now wait
        assert unsent - {max(unsent, default=None)} <= went.keys() <= unsent
        return
    assert went.keys() == unsent - waiting
    for start in went.keys() & explained.keys():
        through, holes = explained[start]["feedCompleteThrough"], explained[start]["holes"]
        is_covered = through is not None and datetime.fromisoformat(through) >= start
        assert went[start].provisional == bool(holes or not is_covered)


def _check_reports(findings, shown, logged):
    changed = shown.marked["correction owed"]
    again = {start_of(file.day, file.period) for file in logged if file.period}
    assert changed & shown.logged >= again >= changed - _reported_again(logged, changed)
    owed = {
        date.fromisoformat(each["subject"][:10]) + days * DAY
        for each in findings
        if each["kind"] in ("owed", "late") and each["subject"].endswith(("report", "reports"))
        for days in range(each["count"])
    }
    assert {file.day for file in logged if not file.period and file.due} == owed


def _reported_again(logged, changed):
    days = {file.day for file in logged if not file.period and not file.due}
    assert days <= {start.date() for start in changed}
    return {start for start in changed if start.date() in days}
