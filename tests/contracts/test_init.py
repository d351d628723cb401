"""`midp settings init` writes a contract that fits its samples, and asks what it cannot tell."""

import json
import lzma
import tomllib

import pytest

from command_line import run_midp
from feeds import A, B, C, D
from judging import export, outcome
from midp.methodology.providers import Provider
from midp.methodology.rules import built_in_rules
from midp.tables.database import open_database
from midp.trades.departures import find_departures, guessed_away
from midp.trades.files import as_trade_files
from midp.trades.provider_settings import load_settings
from midp.trades.reader import read_trades
from trade_files import DAY, FIGURES, epex, figures, nord_pool, nord_pool_contract
from trading import ROOT, utc


@pytest.fixture
def init(tmp_path, capsys):
    def init(*samples, minutes=range(0, 60, 5), options=(), status=0):
        paths = [tmp_path / f"20261118T08{each:02}00Z.csv" for each in minutes][: len(samples)]
        for path, content in zip(paths, samples, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        printed = run_midp(capsys, ["settings", "init", *paths, *options], status)
        printed.values, printed.settings = (
            tomllib.loads(printed),
            printed.replace("format = 1\n", ""),
        )
        printed.asks = lambda about: about in printed.err and about in printed.replace("\n# ", " ")
        return printed

    return init


def test_it_names_every_column_and_lists_the_deciding_words(init):
    headings = "Deal No,State,Trade Type,Off Book,Desk,Product"
    sample = export(
        headings,
        f"{A},X71,Done,Regular,N,North,HH",
        f"{B},X72,Z,Sleeve,Y,South,HH",
        f"{C},X73,Done,Regular,N,North,IDA1-20261118-19",
        f"{D},X74,Cancelled,Regular,N,North,HH",
    )
    found = init(sample)
    assert found.values | {"columns": len(found.values["columns"])} == {
        "format": 1,
        "contract": True,
        "ids": "unique",
        "ignore": ["Desk"],
        "columns": 7,
        "statuses": {"Cancelled": "reversed", "Done": "active", "Z": "active"},
        "kinds": {
            "Trade Type": {"Regular": "counted", "Sleeve": "counted"},
            "Off Book": {"N": "counted", "Y": "counted"},
            "Product": {"IDA1": "excluded"},
        },
        "feed": {},
    }
    doubtful = ('"Sleeve"?', '"Y"?', '"Z"?', '"IDA1"?', '"Deal No" identify')
    assert all(map(found.asks, doubtful))
    assert not any(map(found.asks, ('"Regular"', '"N"', '"Done"')))
    under = outcome(sample, settings=found.settings)
    assert (under.index, under.suspects) == (("84.00", "100.000"), [])


@pytest.mark.parametrize("first", [1, 501])
def test_ids_that_start_again_in_each_file_are_called_reused(init, first):
    samples = [export("Trade No", f"{each},{first}") for each in (A, B)]
    found = init(*samples)
    under = outcome(*samples, settings=found.settings)
    assert (found.values["ids"], under.index, under.suspects) == (
        "reused",
        ("84.00", "100.000"),
        [],
    )


@pytest.mark.parametrize(
    ("rows", "minutes", "feed"),
    [
        ([[A], [A, B], [A, B, C]], (0, 5, 10), {"every_minutes": 5, "cumulative": True}),
        ([[A], [B], [], [C]], (0, 10, 20, 40), {"every_minutes": 10, "cumulative": False}),
        ([[A, B], [B, C], [C, D]], (0, 7, 10), {}),
        ([[A], []], (0, 5), {}),
    ],
    ids=["cumulative", "new trades only", "a moving window at odd times", "too few"],
)
def test_it_proposes_the_feeds_habits_only_where_the_samples_show_them(init, rows, minutes, feed):
    found = init(*(export("", *each) for each in rows), minutes=minutes)
    assert found.values["feed"] == feed
    assert found.asks("every_minutes") == found.asks("cumulative") == (not feed)


def test_a_file_of_reversals_does_not_hide_the_schedule(init):
    reversals = "trade_id,delivery_start,status\n7,2026-11-18T09:00Z,reversed\n"
    found = init(export("", A), export("", B), reversals, export("", C), minutes=(0, 5, 7, 10))
    assert found.values["feed"]["every_minutes"] == 5


@pytest.mark.parametrize(
    ("content", "provider"),
    [(epex(), "APXMIDP"), (nord_pool(list(map(nord_pool_contract, DAY))), "N2EXMIDP")],
    ids=["EPEX SPOT", "Nord Pool"],
)
def test_an_exchanges_own_file_keeps_its_figures_under_its_contract(init, content, provider):
    found = init(content, options=["--provider", provider])
    assert figures(content, found.settings, provider=provider) == FIGURES


def test_a_files_own_text_stays_text(init):
    heading, word = "Trade Type", 'a"\\\n[feed]\x7f\u2028' + "é" * 200
    cell = word.replace('"', '""')
    found = init(export(f'{heading},"x""\n# y"', f'{A},"{cell}",1'))
    assert found.values["kinds"] == {heading: {word: "counted"}}
    assert "\x7f" not in found + found.err


def test_samples_without_trades_are_refused(init):
    assert "the samples hold no trades" in init(export(""), status=2).err


def test_more_files_of_the_samples_shapes_raise_no_alert(init, midp):
    def trades(row, id):
        return export("Trade ID,Trade Type,Comment,Voided At", f"{row},{id},Regular,for {id},")

    def reversals(id):
        return f"trade_id,delivery_start,status,why\n{id},2026-11-18T09:00Z,reversed,error\n"

    midp.configure(init(trades(A, "T7"), reversals("T7")).settings).at("08:00")
    for content in (trades(B, "T8"), export(""), reversals("T8"), trades(C, "T9")):
        midp.drop(content=content.encode())
    assert (midp.alerts("suspect"), midp.figures()[utc("09:00")]) == ([], ("100.00", "50.000"))


@pytest.mark.long
def test_every_file_that_the_last_release_read_has_a_contract_that_it_keeps(init, tmp_path):
    kept = ROOT / "tests/released/trade-files-e3fdbc0.json.xz"
    records = [each for each in json.loads(lzma.decompress(kept.read_bytes())) if each["figures"]]
    assert len(records) > 200
    for each in records:
        if "[native]" in each["test"] and "IDA1" in (each["settings"] or ""):
            continue  # which is now read otherwise
        (tmp_path / "own.toml").write_text(each["settings"] or "format = 1")
        options = ["--provider", each["provider"], "--settings", tmp_path / "own.toml"]
        options += ["--timezone", each["zone"]] if each["zone"] else []
        content = each["content"].encode("latin-1")
        found = init(content, options=options)
        under = figures(content, found.settings, provider=each["provider"])
        assert {str(start): list(index) for start, index in under.items()} == each["figures"], each[
            "test"
        ]
        assert departures(content, found.settings, each["provider"]) == [], each["test"]


def departures(content, settings, provider):
    with open_database() as database:
        (path := database.scratch / "drop").write_bytes(content)
        contract = load_settings(f"format = 1\n{settings}".encode(), "the contract")
        (file,) = as_trade_files([path], Provider(provider), None, contract)
        read = read_trades(database, file, built_in_rules())
        return [
            *find_departures(database, file, read, []),
            *guessed_away(read),
            *read.doubted_columns,
        ]
