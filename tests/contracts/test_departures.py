"""A feed that departs from its contract, or from its earlier drops, is announced once."""

import pytest

from feeds import ROLES, A, B, C, D, index, matches, send, told
from judging import export
from trading import native, trade

KINDS = '[kinds."Trade Type"]\nRegular = "counted"\nManual = "excluded"\n'
CONTRACT = f'contract = true\nignore = ["Desk"]\n{ROLES}trade_id = "Ref"\n{KINDS}'
USUAL = "Ref,Desk,Trade Type"
CHANGE = "feed change"
FIRST, BOTH = ("80.00", "50.000"), ("84.00", "100.000")
OF_THE_FEED = (CHANGE, "suspect", "hole")


@pytest.fixture
def parameters():
    return {"start": "07:00"}


@pytest.fixture
def agreed(midp):
    midp.configure(CONTRACT)
    assert send(midp, "07:15", USUAL, f"{A},T1,North,Regular") == []
    return midp


def settle(midp, settings):
    midp.configure(settings).deliver()
    return midp.findings(*OF_THE_FEED)


# The columns, a second trade's cells, the alert, the figures, and the change that settles it.
DEPARTURES = {
    "a column comes": (
        f"{USUAL},Fee",
        "T2,North,Regular,1",
        r'a new column, "Fee".* ignore = \["Fee"\]',
        BOTH,
        ('["Desk"]', '["Desk", "Fee"]'),
    ),
    "a column goes": (
        "Ref,Trade Type",
        "T2,Regular",
        r'lacks the column "Desk".* optional = \["Desk"\]',
        BOTH,
        ("ignore", 'optional = ["Desk"]\nignore'),
    ),
    "a deciding column goes": (
        "Ref,Desk",
        "T2,North",
        'lacks the column "Trade Type", so trades .* are now counted',
        BOTH,
        (KINDS, ""),
    ),
    "a deciding column is renamed": (
        "Ref,Desk,Sort",
        "T2,North,Manual",
        r'"Sort" in place of the column "Trade Type".* to \[kinds."Sort"\]',
        FIRST,
        ("Trade Type", "Sort"),
    ),
    "the ids are renamed": (
        "Deal No,Desk,Trade Type",
        "T2,North,Regular",
        'put trade_id = "Deal No" under',
        BOTH,
        ('"Ref"', '"Deal No"'),
    ),
    "the ids take a name that midp does not know": (
        "Ticket,Desk,Trade Type",
        "T2,North,Regular",
        'it is not read as trade_id.* put trade_id = "Ticket" under',
        BOTH,
        ('"Ref"', '"Ticket"'),
    ),
    "the column of ids goes": (
        "Desk,Trade Type",
        "North,Regular",
        'lacks the column "Ref", which gave the trade ids',
        BOTH,
        ('trade_id = "Ref"\n', ""),
    ),
    "the ids stop": (
        USUAL,
        ",North,Regular",
        'without ids.* put ids = "absent"',
        BOTH,
        ("ignore", 'ids = "absent"\nignore'),
    ),
}


@pytest.mark.parametrize("name", DEPARTURES)
def test_a_departure_alerts_once_counts_and_stays_until_it_is_settled(agreed, name):
    headings, cells, says, figures, (old, new) = DEPARTURES[name]
    assert matches(send(agreed, "07:25", headings, f"{B},{cells}"), (CHANGE, says))
    assert send(agreed, "07:30", headings, f"{B},{cells}") == []
    assert (index(agreed), agreed.findings(*OF_THE_FEED)) == (figures, [(CHANGE, "A261118-S1")])
    assert settle(agreed, CONTRACT.replace(old, new)) == []
    assert send(agreed, "07:35", headings, f"{B},{cells}") == []


def test_the_figure_goes_as_final_while_a_departure_is_open(midp):
    midp.configure(CONTRACT)
    found = send(midp, "09:00", f"{USUAL},Fee", f"{A},T1,North,Regular,1")
    assert matches(found, (CHANGE, "Fee"))
    midp.through("09:00")
    assert midp.marked()[-1] == (19, FIRST, False)


@pytest.mark.parametrize(
    ("word", "check", "says", "figures"),
    [
        ("Block", CHANGE, "a new word.* are counted", BOTH),
        ("OTC", "kind", "may not qualify", BOTH),
        ("Cancelled", "left out", "it has left out 1 trade", FIRST),
    ],
)
def test_a_word_that_the_contract_lacks_is_one_suspect(agreed, word, check, says, figures):
    line = rf'{says}.* put "{word}" = .* under \[kinds."Trade Type"\]'
    assert matches(send(agreed, "07:25", USUAL, f"{B},T2,North,{word}"), (check, line))
    assert (send(agreed, "07:30", USUAL, f"{B},T2,North,{word}"), index(agreed)) == ([], figures)
    assert settle(agreed, f'{CONTRACT}{word} = "counted"') == []
    assert (send(agreed, "07:35", USUAL, f"{B},T2,North,{word}"), index(agreed)) == ([], BOTH)


@pytest.mark.parametrize(
    ("word", "check", "figures"),
    [
        ("Done", CHANGE, BOTH),
        ("Z", "column", BOTH),
        ("Cancelled", CHANGE, FIRST),
        ("Busted", "left out", FIRST),
    ],
)
def test_a_status_that_the_contract_lacks_refuses_nothing(midp, word, check, figures):
    contract = f'contract = true\n{ROLES}trade_id = "Ref"\nstatus = "St"\n[statuses]\nOK = "active"'
    midp.configure(contract)
    assert send(midp, "07:25", "Ref,St", f"{A},T1,OK", f"{B},T2,OK") == []
    found = send(midp, "07:30", "Ref,St", f"{B},T2,{word}")
    assert matches(found, (check, rf'put "{word}" = "\w+" or "\w+" under \[statuses\]'))
    assert index(midp) == figures
    assert settle(midp, f'{contract}\n{word} = "reversed"') == []


def test_an_acknowledged_departure_is_not_told_again_on_any_day(agreed):
    assert send(agreed, "07:25", f"{USUAL},Fee", f"{B},T2,North,Block,1")
    agreed.run("acknowledge", "A261118-S1", "A261118-S2", "--reason", "harmless", "--yes")
    later = export(f"{USUAL},Fee", f"{B},T9,North,Block,1").replace("11-18", "11-19")
    agreed.at("2026-11-19T07:25").drop(content=later.encode())
    assert (agreed.alerts("suspect"), agreed.findings(CHANGE, "suspect")) == ([], [])


def test_the_word_lists_are_not_asked_about_what_the_contract_names(agreed):
    assert send(agreed, "07:25", USUAL, f"{B},T2,Cancelled OTC France,Regular") == []
    assert index(agreed) == BOTH


def test_a_renamed_price_is_refused_with_the_line_that_mends_it(agreed):
    renamed = export(USUAL, f"{B},T2,North,Regular").replace("price", "px")
    agreed.at("07:25").drop(content=renamed.encode())
    (report,) = agreed.rejected()
    assert 'put price = "px" under columns' in report["problems"][0]["cause"]


def test_a_price_in_pence_is_never_read_without_its_scale(midp):
    midp.configure(f"contract = true\nprice_scale = 0.01\n{ROLES}".replace('"price"', '"Pence"'))
    content = export("", "07:10,8000,100").replace("price", "Pence")
    midp.at("07:15").drop(content=content.encode())
    midp.drop(content=content.replace("tradeExecTime", "trade_time").replace(":10", ":11").encode())
    assert (index(midp), len(midp.rejected())) == (FIRST, 1)


@pytest.mark.parametrize("settings", [CONTRACT, ""], ids=["a contract", "none"])
def test_ordinary_drops_raise_nothing(midp, settings):
    midp.configure(settings)
    assert send(midp, "07:15", USUAL, f"{A},T1,North,Regular") == []
    assert send(midp, "07:16", "Other") == []  # a heartbeat
    assert send(midp, "07:21", "TRADE_TYPE,desk,REF", f"{B},REGULAR,North,T2") == []
    assert send(midp, "07:31", "Note", f"{C},late", metadata={"operator": "true"}) == []
    midp.at("08:20").drop(trade("N1"), trade("N2"), metadata={"operator": "true"})
    for id in ("N1", "N2"):  # the feed's own files of reversals
        midp.drop(content=f"TradeId,DeliveryStart,Status\n{id},2026-11-18T09:00Z,CNCL\n".encode())
    assert send(midp, "08:25", USUAL, f"{D},T4,North,Regular") == []
    assert index(midp) == ("97.00", "200.000")
    assert midp.findings(CHANGE, "hole") == []


def test_an_operator_can_reverse_a_trade_whatever_the_contract_ignores(midp):
    midp.configure(CONTRACT.replace('["Desk"]', '["Desk", "status", "trade_id"]'))
    send(midp, "07:25", USUAL, f"{A},T1,North,Regular", f"{B},T2,North,Regular")
    midp.run("reverse", "T2", "--date", "2026-11-18", "--reason", "an error", "--yes")
    assert index(midp) == FIRST


def test_with_no_contract_a_change_is_judged_against_earlier_drops(midp):
    assert send(midp, "07:15", "Desk", f"{A},North") == []
    assert matches(send(midp, "07:25", "Desk,Fee", f"{B},North,1"), (CHANGE, 'new column, "Fee"'))
    assert send(midp, "07:35", "Desk", f"{C},North") == []
    assert matches(send(midp, "07:45", "", D), (CHANGE, 'lacks the column "Desk"'))
    assert settle(midp, 'ignore = ["Fee"]\noptional = ["Desk"]') == []


@pytest.mark.parametrize("order", [1, -1], ids=["gains", "loses"])
def test_a_cumulative_feed_that_gains_or_loses_ids_counts_each_trade_once(midp, order):
    midp.configure("[feed]\ncumulative = true")
    first, second = [("", A, B), ("tradeId", f"{A},T1", f"{B},T2")][::order]
    assert send(midp, "07:25", *first) == []
    assert matches(send(midp, "07:30", *second), (CHANGE, "tradeId.* counts once"))
    assert index(midp) == BOTH


def test_naming_the_column_of_ids_is_no_change_of_the_feed(midp):
    assert send(midp, "07:25", "Ticket", f"{A},T1", f"{B},T2") == []
    midp.configure('columns.trade_id = "Ticket"')
    assert (send(midp, "07:30", "Ticket", f"{A},T1", f"{B},T2"), index(midp)) == ([], BOTH)


def test_ids_that_begin_in_a_column_that_was_empty_are_announced(midp):
    assert send(midp, "07:15", "tradeId", f"{A},") == []
    assert matches(send(midp, "07:25", "tradeId", f"{B},T2"), (CHANGE, "has begun to give trade"))


def test_a_guess_that_leaves_a_trade_out_is_announced_once(midp):
    auction = [trade(f"I{n}", product=f"IDA1-20261118-{n}") for n in (19, 20)]
    midp.at("08:20").drop(trade(), *auction)
    says = r'left out 2 trades.* put "IDA1" = "counted" or "excluded" under \[kinds."product"\]'
    assert matches(told(midp), ("left out", says))
    midp.drop(auction[0].but(id="I3"))
    assert (told(midp), index(midp)) == ([], FIRST)
    assert settle(midp, 'kinds.product.IDA1 = "excluded"') == []


def test_what_is_stated_or_could_never_count_is_not_announced(midp):
    midp.configure('kinds.IDA1 = "excluded"')
    stated = trade("2", product="IDA1"), trade("3", hours=1, product="Day Ahead")
    midp.at("08:20").drop(trade(), *stated, trade("4", hours=3, product="IDA2"))
    midp.drop(content=native(trade("5", "2026-10-01T09:00", product="IDA3")))  # history
    assert told(midp) == []


def test_a_quiet_drop_with_a_traders_initials_is_taken(midp):
    assert (send(midp, "07:15", "Initials", f"{A},FR"), index(midp)) == ([], FIRST)


def test_a_column_of_free_text_cannot_flood_the_operators(agreed):
    for first in (0, 100):
        rows = [f"{B},T{n},North,Block {'x' * 500}{n}" for n in range(first, first + 100)]
        send(
            agreed,
            "07:25",
            USUAL,
            *(row.replace("Block ", f"{n} ") for n, row in enumerate(rows, first)),
        )
    assert len(agreed.findings(CHANGE)) == 20
