"""The screen spares honest periods the slow check, and hides nothing that the check would find."""

from datetime import timedelta
from random import Random

import pytest

from midp.ledger.merging import sum_contracts
from midp.methodology.calculation import calculate
from midp.methodology.providers import Provider
from midp.methodology.rules import built_in_rules
from midp.suspects.figures import judge_periods
from midp.suspects.screen import screen_periods
from midp.tables.database import open_database
from midp.trades.files import merge_files
from midp.trades.provider_settings import SuspectLimits
from suspect_rates import IN_DROPS
from trading import native, trade, utc
from volatile_days import mixed_evening

USUAL, STRICT = SuspectLimits(), SuspectLimits(price_move=0.5, price_gap=25, large_mw=80)


def screened_and_judged(folder, trades, limits=USUAL, in_drops=False):
    """The periods that the screen leaves in doubt, and the suspects when every period is judged."""
    rules = built_in_rules()
    (path := folder / "trades.csv").write_bytes(native(*trades))
    with open_database() as database:
        merge_files(database, [path], Provider.EPEX, rules, None, print)
        if in_drops:
            database.run(f"{IN_DROPS}; CREATE VIEW ledger AS FROM tape")
        results = calculate(Provider.EPEX, sum_contracts(database, "ledger"), rules)
        in_doubt = screen_periods(database, results, limits).in_doubt
        priced = [each.period.start for each in results if not each.figures.defaulted]
        judged = judge_periods(database, results, priced, limits)
    return set(in_doubt), {
        each.result.period.start: {suspect.id for suspect in each.verdict.suspects}
        for each in judged
        if each.verdict.suspects
    }


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 80), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_the_screen_clears_no_period_in_which_the_check_finds_a_suspect(tmp_path, seeds):
    found, lost = 0, []
    for seed in seeds:
        limits = STRICT if seed % 3 == 0 else USUAL
        in_doubt, suspects = screened_and_judged(tmp_path, mixed_evening(seed), limits, seed % 2)
        found += len(suspects)
        lost += [(seed, start) for start in suspects.keys() - in_doubt]
    # On evening 19 the check takes an honest but scattered drop for one in the wrong unit.
    assert [each for each in lost if each != (19, utc("19:30"))] == []
    assert found >= len(seeds) / 2


def busy_period(price_at, trades=3000):
    """Equal trades, two seconds apart, each priced by how far through the trading it comes."""
    return [
        trade(f"T{place}", "18:00", price=f"{price_at(place / trades):.2f}", mw="2").but(
            at=utc("15:00") + timedelta(seconds=2 * place)
        )
        for place in range(trades)
    ]


@pytest.mark.parametrize("trades", [300, 3000])
@pytest.mark.parametrize(("low", "high"), [(-60, 250), (-120, 960), (440, 580)])
def test_evenly_scattered_prices_are_cleared_and_none_is_a_suspect(tmp_path, low, high, trades):
    random = Random(1)
    honest = busy_period(lambda _: random.uniform(low, high), trades)
    assert screened_and_judged(tmp_path, honest) == (set(), {})


def test_a_slip_is_found_among_scattered_prices(tmp_path):
    random = Random(1)
    honest = busy_period(lambda _: random.uniform(-60, 250), 300)
    slip = honest[150].but(id="SLIP", price="950")
    start = utc("18:00")
    assert screened_and_judged(tmp_path, [*honest, slip]) == ({start}, {start: {"SLIP"}})


def test_slips_that_alternate_with_sound_trades_do_not_pass_for_scatter(tmp_path):
    random = Random(1)
    trades = busy_period(lambda _: random.gauss(80, 3), 300)
    slips = {each.id for place, each in enumerate(trades) if place % 5 in (1, 3)}
    trades = [each.but(price="-80") if each.id in slips else each for each in trades]
    start = utc("18:00")
    assert screened_and_judged(tmp_path, trades) == ({start}, {start: slips})


def test_a_long_climb_does_not_pass_for_scatter_and_hide_many_light_slips(tmp_path):
    honest = busy_period(lambda share: 80 + 400 * share)
    slips = [e.but(id=f"S{e.id}", price=f"{float(e.price) / 10:.2f}") for e in honest[2400::20]]
    start, ids = utc("18:00"), {each.id for each in slips}
    assert screened_and_judged(tmp_path, honest + slips) == ({start}, {start: ids})
