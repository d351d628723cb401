import csv
import json
import os
import socket
from datetime import UTC, date, datetime, time, timedelta

import pytest
from typer.testing import CliRunner

import reference
from midp.cli.app import app
from midp.errors import InputError
from recipient import receive_all
from reference import HALF_HOUR, UK
from trading import Trade, native, real_data, trade, utc


def received(out, recipient):
    return receive_all(path.read_bytes() for path in (out / "outbox" / recipient).iterdir())


def start_of(day, number):
    return datetime.combine(day, time(0), UK).astimezone(UTC) + (number - 1) * HALF_HOUR


def sent_to_the_bmra(out):
    """The figures by period start, having checked that each went once and in time."""
    figures = {}
    for file in received(out, "bmra"):
        ((number, index),) = file.index.items()
        start = start_of(file.day, number)
        assert start not in figures
        assert start <= file.created_at < start + HALF_HOUR
        figures[start] = index
    return figures


def figures_in(text):
    rows = csv.DictReader(text.splitlines())
    return {utc(row["StartTime"]): (row["Price"], row["Volume"]) for row in rows}


def put(folder, name, content):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """Why a replay is refused. It runs in this process, since a new one takes seconds to load."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(InputError) as refused:
            CliRunner().invoke(app, ["replay", *arguments], catch_exceptions=False)
        return str(refused.value)

    return run


@pytest.fixture
def elexon():
    with real_data("elexon-mid-2023-12-23.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 24

    def padded(text, places):
        whole, _, fraction = text.partition(".")
        return f"{whole}.{fraction.ljust(places, '0')}"

    return {
        utc(row["startTime"]): (padded(row["price"], 2), padded(row["volume"], 3)) for row in rows
    }


def test_calc_of_real_trades_equals_what_elexon_published(midp, elexon):
    done = midp("calc", real_data("epex-gb-trades-2023-12-23.csv"), "--format", "csv")
    assert figures_in(done.stdout) == elexon


@pytest.mark.long
def test_replay_of_real_trades_sends_what_elexon_published_in_time(midp, elexon, tmp_path):
    midp("replay", real_data("epex-gb-trades-2023-12-23.csv"), "--out", "out")
    out = tmp_path / "out"
    sent = sent_to_the_bmra(out)
    assert {start: each for start, each in sent.items() if each[1] != "0.000"} == elexon
    assert figures_in((out / "mid.csv").read_text()) == sent
    for recipient in ("saa", "bscco"):
        (report,) = [file for file in received(out, recipient) if file.day == date(2023, 12, 23)]
        assert report.created_at == utc("2023-12-27T09:00Z")
        assert report.index == {
            number: sent[start_of(report.day, number)] for number in range(1, 49)
        }
    assert list((out / "notices").iterdir()) == list((out / "alerts").iterdir()) == []


@pytest.mark.long
@pytest.mark.parametrize("is_cumulative", [False, True])
def test_real_trades_as_a_feed_keep_the_contract_of_its_first_samples(
    midp, elexon, tmp_path, is_cumulative
):
    header, *lines = real_data("epex-gb-trades-2023-12-23.csv").read_text().splitlines()
    made = [(utc(line.partition(",")[0]), line) for line in lines]
    folder, since = tmp_path / "drops/APXMIDP", utc("2023-12-01T00:00")
    for at in (utc("2023-12-21T16:00") + step * HALF_HOUR for step in range(89)):
        rows = [line for time, line in made if since < time <= at]
        put(
            folder,
            f"{at:%Y%m%dT%H%M%SZ}_trades.csv",
            "\n".join([header, *rows, ""]).encode(),
        )
        since = since if is_cumulative else at
    contract = midp("settings", "init", *sorted(folder.iterdir())[51:55]).stdout
    assert f"every_minutes = 30\ncumulative = {str(is_cumulative).lower()}" in contract
    (tmp_path / "contract.toml").write_text(contract)
    span = "--from", "2023-12-22", "--until", "2023-12-23T11:55"
    midp("replay", "drops", "--settings", "contract.toml", "--out", "out", *span)
    sent = sent_to_the_bmra(tmp_path / "out")
    assert {start: each for start, each in sent.items() if each[1] != "0.000"} == elexon
    assert list((tmp_path / "out/alerts").iterdir()) == []


@pytest.mark.parametrize(
    ("day", "periods", "provider", "report_at"),
    [
        (date(2026, 3, 29), 46, "APXMIDP", "2026-03-30T08:00Z"),
        (date(2026, 10, 25), 50, "N2EXMIDP", "2026-10-26T09:00Z"),
    ],
)
@pytest.mark.long
def test_a_clock_change_day_meets_every_deadline(midp, tmp_path, day, periods, provider, report_at):
    starts = [start_of(day, number) for number in range(1, periods + 1)]
    trades = [
        Trade(f"H{place}", start - timedelta(minutes=20), start, start + HALF_HOUR, str(place - 9))
        for place, start in enumerate(starts)
    ]
    # The 01:00 two-hour block, which lasts one hour or three, and Nord Pool's two-hour "hour".
    trades.append(Trade("B", starts[0], starts[2], starts[periods - 42], "200", product="2"))
    trades.append(Trade("C", starts[0], starts[2], starts[6], "300"))
    put(tmp_path, "day.csv", native(*trades))
    done = midp("replay", "day.csv", "--out", "out", "--provider", provider)

    out, expected = tmp_path / "out", reference.figures(trades, provider)
    sent = sent_to_the_bmra(out)
    assert {start: sent[start] for start in starts} == expected
    for recipient in ("saa", "bscco"):
        (report,) = received(out, recipient)
        assert report.created_at == utc(report_at)
        assert report.index == {number: expected[start] for number, start in enumerate(starts, 1)}
    assert list((out / "notices").iterdir()) == []
    assert f"{periods} of {periods}" in done.stdout


def test_a_folder_is_uploaded_file_by_file_before_the_tick_of_the_same_instant(midp, tmp_path):
    first = trade("T1", "00:00")
    put(tmp_path / "in/APXMIDP", "20261118T000000Z_a.csv", native(first))
    put(tmp_path / "in/APXMIDP", "20261118T000700Z_bad.csv", b"nonsense")
    put(tmp_path / "in/APXMIDP", "20261118T001200Z_reversals.csv", native(first.reversed()))
    put(tmp_path / "in/APXMIDP", "20261118T010000Z_too_late.csv", native(trade()))
    put(tmp_path / "in/N2EXMIDP", ".DS_Store", b"")
    out = tmp_path / "out"
    # Neither a profile nor an endpoint may take the replay away from moto.
    environment = os.environ | {"AWS_PROFILE": "absent", "AWS_ENDPOINT_URL": "http://127.0.0.1:9"}
    for earlier in ("midp-log.jsonl", "notices/stale.json"):  # which this replay replaces
        put((out / earlier).parent, (out / earlier).name, b"{}")
    done = midp("replay", "in", "--out", "out", "--until", "2026-11-18T00:20", env=environment)

    assert [
        (file.provider, f"{file.created_at:%M}", file.index[1][0]) for file in received(out, "bmra")
    ] == [
        ("APXMIDP", "00", "80.00"),
        ("APXMIDP", "12", "0.00"),
        ("N2EXMIDP", "20", "0.00"),
    ]
    notices = [json.loads(path.read_text()) for path in sorted((out / "notices").iterdir())]
    assert [(each["provider"], each["kind"]) for each in notices] == [
        ("APXMIDP", "recalculation"),
        ("N2EXMIDP", "delay"),
    ]
    (rejected,) = (out / "rejected").iterdir()
    assert json.loads(rejected.read_text())["file"] == "drops/APXMIDP/20261118T000700Z_bad.csv"
    assert (out / "mid.csv").read_text().splitlines()[1:] == [
        f"2026-11-18T00:00:00Z,{provider},2026-11-18,1,0.00,0.000"
        for provider in ("APXMIDP", "N2EXMIDP")
    ]
    assert "1 drop after --until" in done.stderr


def test_cutting_a_file_keeps_its_amendments_and_reversals(midp, tmp_path):
    first, second = trade("T1", "00:00"), trade("T2", "00:00", price="5")
    amended = first.but(price="70.5", revision="2")
    put(tmp_path, "day.csv", native(first, second, amended, second.reversed()))
    midp("replay", "day.csv", "--out", "out", "--until", "2026-11-18T00:10Z")
    assert sent_to_the_bmra(tmp_path / "out") == {utc("00:00"): ("70.50", "50.000")}


def test_settings_are_used_by_the_stack_as_well_as_by_the_replay(tmp_path, monkeypatch):
    columns = "trade_time", "delivery_start", "delivery_end", "price", "volume_mw"
    mapping = "".join(
        f'{name} = "{letter}"\n' for name, letter in zip(columns, "ABCDE", strict=True)
    )
    put(tmp_path, "own.toml", f"format = 1\n[columns]\n{mapping}".encode())
    content = b"A,B,C,D,E\n2026-11-17T23:00Z,2026-11-18T00:00Z,2026-11-18T00:30Z,12.5,60\n"
    put(tmp_path / "in/APXMIDP", "20261118T000000Z_a.csv", content)
    monkeypatch.chdir(tmp_path)
    command = "replay in --out out --settings own.toml --until 2026-11-18T00:00"
    CliRunner().invoke(app, command, catch_exceptions=False)
    assert sent_to_the_bmra(tmp_path / "out") == {utc("00:00"): ("12.50", "30.000")}


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("EPEX/20261118T000000Z_a.csv", [], "in/EPEX is not named for a provider"),
        ("APXMIDP/a.csv", [], "is not a file named <upload time>_<name>"),
        ("20261118T000000Z_a.csv", [], "holds no drops"),
        ("APXMIDP/20271118T000000Z_a.csv", [], "would run for 365 days"),
        ("APXMIDP/20261118T000000Z_a.csv", ["--until", "noon"], "--until noon: expected a time"),
        (
            "APXMIDP/20261118T000000Z_a.csv",
            ["--from", "2026-11-19", "--until", "2026-11-18"],
            "is before --from",
        ),
    ],
)
def test_a_replay_that_makes_no_sense_is_refused(refusal, tmp_path, name, arguments, message):
    path = tmp_path / "in" / name
    put(path.parent, path.name, native(trade()))
    assert message in refusal("in", "--out", "out", *arguments)


def test_a_busy_port_is_refused_before_anything_is_read_or_written(refusal, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message = refusal("absent.csv", "--out", "out", "--serve", str(port))
    assert message.startswith(f"--serve {port}: address already in use")
    assert list(tmp_path.iterdir()) == []


def test_files_that_are_not_a_replays_are_never_cleared(refusal, tmp_path):
    put(tmp_path, "day.csv", native(trade()))
    put(tmp_path / "notices", "mine.txt", b"keep")
    assert "is not from a replay" in refusal("day.csv", "--out", ".")
    assert (tmp_path / "notices/mine.txt").read_bytes() == b"keep"
