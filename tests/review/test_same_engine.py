"""The review's figures against `calc`, and against the trade-by-trade reference."""

import csv
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil

import pytest

import reference
from reviewing import (
    AUTUMN,
    SPRING,
    Reviewed,
    awkward_trades,
    deliveries,
    run,
    stamp,
    within,
    written,
)
from trading import native, real_data, rule_set, trade

EVERY_BAND = [1, 0.9, 0.75, 0.333333333333, 0.5, 0.25, 0.2, 0.125, 0.1, 0.07, 0.03, 0.000000000001]
EVERYTHING = {
    product: EVERY_BAND[at:] + EVERY_BAND[:at] for at, product in enumerate("H124OPESNBA")
}
BY_TIME = """{ mwh = 12.5 }, { mwh = 40, day_type = "non-business-day", periods = [3, 4, 5, 30] },
             { mwh = 0, day_type = "long-day", periods = [5, 50] },
{ mwh = 60, provider = "N2EXMIDP", day_type = "monday" }"""
WHAT_IFS = [
    rule_set(EVERYTHING),
    rule_set(EVERYTHING, "{ mwh = 150 }", "gate-closure"),
    rule_set(thresholds=BY_TIME),
    rule_set({"H": [0]}, ""),
    rule_set({"H": [1, 0.5]})
    + rule_set(EVERYTHING, reference="gate-closure").replace("2012-01-01", "2026-03-30")
    + rule_set({"B": EVERY_BAND}, "").replace("2012-01-01", "2026-10-26"),
]


@pytest.fixture(
    scope="module", params=[(SPRING, "APXMIDP"), (AUTUMN, "N2EXMIDP")], ids=["spring", "autumn"]
)
def market(request, tmp_path_factory):
    """Three files, which repeat, amend and reverse each other's trades."""
    (days, provider), folder = request.param, tmp_path_factory.mktemp("market")
    booked = awkward_trades(days, provider)
    amended = [each.but(price="7.77") for each in booked[::9]]
    revised = [each.but(mw="3.3", revision="2") for each in booked[::10]]
    gone = booked[5::50]
    parts = [booked + revised, booked[::4], amended + [each.reversed() for each in gone]]
    files = [written(folder / "in" / f"{n}.csv", native(*rows)) for n, rows in enumerate(parts)]
    standing = {each.id: each for each in booked + amended + revised}
    for each in gone:
        del standing[each.id]
    rules = [written(folder / f"{n}.toml", text) for n, text in enumerate(WHAT_IFS, start=1)]
    options = [word for path in rules for word in ("--what-if", path)]
    review = Reviewed(
        folder / "out", "--trades", f"{provider}={folder / 'in'}", *options, days=days
    )
    review.days, review.provider, review.files, review.rules = days, provider, files, rules
    review.standing = list(standing.values())
    return review


def calc(market, *options):
    printed = run("calc", *market.files, "--provider", market.provider, "--format", "csv", *options)
    rows = csv.DictReader(printed.stdout.splitlines())
    return [
        row
        for row in rows
        if market.days[0] <= date.fromisoformat(row["SettlementDate"]) <= market.days[1]
    ]


def test_the_figures_in_force_equal_calc_and_the_reference(market):
    assert market.table("figures") == calc(market)
    expected = reference.figures(market.standing, market.provider)
    assert market.figures() == {
        stamp(at): each for at, each in expected.items() if within(market.days, at)
    }


@pytest.mark.parametrize("number", range(1, len(WHAT_IFS) + 1))
def test_every_what_if_figure_equals_a_full_calc_under_its_rules(market, number):
    after = calc(market, "--rules", market.rules[number - 1])
    before = market.table("figures")
    assert market.table(f"what-if-{number}-figures") == after != before

    def volumes(rows):
        return [Fraction(row["Volume"]) for row in rows]

    found, pairs = market.json["whatIfs"][number - 1], list(zip(before, after, strict=True))
    moves = [Fraction(b["Price"]) - Fraction(a["Price"]) for a, b in pairs if all(volumes([a, b]))]
    change = (sum(volumes(after)) - sum(volumes(before))) / len(before)
    assert found["meanVolumeChange"] == near(change, 3)
    assert found["defaultsChange"] == volumes(after).count(0) - volumes(before).count(0)
    assert found["periodsCompared"] == len(moves)
    if moves:
        assert found["meanPriceChange"] == near(sum(moves) / len(moves), 4)
        for key, limit in (("percentUnder50p", Fraction(1, 2)), ("percentUnder1Pound", 1)):
            assert found[key] == near(
                Fraction(100 * sum(abs(m) < limit for m in moves), len(moves)), 2
            )
    largest = sorted(filter(None, map(abs, moves)), reverse=True)[:10]
    assert [abs(each["priceChange"]) for each in found["largestMoves"]] == largest


def near(exact, places):
    return Decimal(reference.half_up(Fraction(exact), places))


def summed(market, key):
    """Volume and value by a key of the start, product, band and trade."""
    sums = defaultdict(lambda: [0, 0])
    for delivery in deliveries(market.standing, market.provider):
        if within(market.days, delivery[0]) and (place := key(*delivery)):
            volume = Fraction(delivery[3].mw) / 2
            sums[place][0] += volume
            sums[place][1] += volume * Fraction(delivery[3].price)
    return sums


def check_shares(rows, sums, when):
    whole = sum(volume for volume, _ in sums.values())
    continuous = sum(volume for (product, _), (volume, _) in sums.items() if product != "A")
    for row in rows:
        volume, value = sums[row["product"], row[when]]
        assert row["volume"] == near(volume, 3)
        assert row["price"] == (near(value / volume, 2) if volume else None)
        assert row["percent"] == near(100 * volume / whole, 2)
        outside = None if row["product"] == "A" else near(100 * volume / continuous, 2)
        assert row["percentWithoutAuction"] == outside


def test_shares_and_prices_are_given_for_all_11_products_in_all_12_timebands(market):
    rows = market.json["productsByTimeband"]
    sums = summed(market, lambda start, product, band, trade: band and (product, band))
    assert len(rows) == 11 * 12
    assert {band for _, band in sums} == set(range(1, 13))
    check_shares(rows, sums, "timeband")
    whole = sum(volume for volume, _ in sums.values())
    for row in market.json["timebands"]:
        so_far = sum(volume for (_, band), (volume, _) in sums.items() if band <= row["timeband"])
        assert row["cumulativePercent"] == near(100 * so_far / whole, 2)


def test_each_trade_is_placed_in_its_own_hour_of_lead(market):
    def hour(start, product, band, trade):
        return band and (product, min(max(ceil((start - trade.at) / reference.HOUR), 1), 25))

    check_shares(market.json["productsByLeadHour"], summed(market, hour), "leadHour")


def counts(product, band):
    return product in "H124" and band in range(1, 6)


def test_volume_is_given_by_product_across_the_day_and_the_year(market):
    periods = {row["StartTime"]: row for row in market.table("figures")}
    for name, column, of in (
        ("products-by-period", "SettlementPeriod", lambda row: row["SettlementPeriod"]),
        ("products-by-month", "Month", lambda row: row["SettlementDate"][:7]),
    ):
        times = {start: of(row) for start, row in periods.items()}
        sums = summed(
            market, lambda at, p, band, _, times=times: counts(p, band) and (p, times[stamp(at)])
        )
        occurrences, rows = Counter(times.values()), market.table(name)
        assert set(sums) <= {(row["Product"], row[column]) for row in rows}
        for row in rows:
            mean = Fraction(sums[row["Product"], row[column]][0], occurrences[row[column]])
            assert Decimal(row["MeanWeightedVolume"]) == near(mean, 3)


def test_the_sweep_sets_defaults_against_single_trade_prices(market):
    volumes = {start: [] for start in market.figures()}
    for start, product, band, each in deliveries(market.standing, market.provider):
        if within(market.days, start) and counts(product, band):
            volumes[stamp(start)].append(Fraction(each.mw) / 2)

    def expected(threshold):
        return {
            "noTrades": sum(not each for each in volumes.values()),
            "tooFew": sum(0 < sum(each) < threshold for each in volumes.values()),
            "singleTrade": sum(
                len(each) == 1 and each[0] >= threshold for each in volumes.values()
            ),
        }

    assert all(expected(5).values())
    assert expected(25).items() <= market.json["defaultCauses"][market.provider].items()
    assert [row["threshold"] for row in market.json["thresholdSweep"]] == list(range(0, 101, 5))
    for row in market.json["thresholdSweep"]:
        assert expected(row["threshold"]).items() <= row.items()


def test_a_threshold_is_tested_before_rounding_and_is_met_exactly(review, trades):
    rows = trade("A", "09:00", mw="50"), trade("B", "09:30", mw="49.999999")
    found = review(*trades(*rows))
    assert list(found.figures().values()) == [("80.00", "25.000"), ("0.00", "0.000")]
    (row,) = [each for each in found.json["thresholdSweep"] if each["threshold"] == 25]
    assert (row["tooFew"], row["singleTrade"]) == (1, 1)


def test_a_trade_worth_millions_is_summed_exactly(review, trades):
    found = review(
        *trades(trade(price="9999.9999", mw="9000"), trade("T2", price="-0.5", mw="1000"))
    )
    assert found.figures() == {"2026-11-18T09:00:00Z": ("8999.95", "5000.000")}


def test_a_block_whose_volume_does_not_divide_is_shared_exactly(review, file):
    header = "trade_id,trade_time,delivery_start,delivery_end,price,volume_mwh\n"
    peak = "P,2026-11-18T06:30Z,2026-11-18T07:00Z,2026-11-18T19:00Z,80,599.99999999\n"
    rules = rule_set({"P": [1] * 12})
    found = review("--trades", file("t.csv", header + peak), "--rules", file("r.toml", rules))
    assert found.json["defaultCauses"]["APXMIDP"]["tooFew"] == 24


def test_the_rules_in_force_change_within_a_review(review, trades):
    lead = timedelta(hours=10)
    old, new = trade("A", "2019-04-17T22:30", lead=lead), trade("B", "2019-04-17T23:00", lead=lead)
    found = review(*trades(old, new), days=("2019-04-17", "2019-04-18"))
    assert list(found.figures().values()) == [("80.00", "50.000"), ("0.00", "0.000")]


def test_real_trades_give_all_that_elexon_published_for_them(review):
    found = review(
        *("--trades", real_data("epex-gb-trades-2023-12-23.csv")),
        *("--published", real_data("elexon-mid-2023-12-23.csv")),
        days=("2023-12-22", "2023-12-23"),
    )
    tally = found.json["trades"]["APXMIDP"]
    assert (tally["periodsAlsoPublished"], tally["periodsMatching"]) == (24, 24)
    assert found.json["defaultCauses"]["APXMIDP"]["defaulted"] == 0
