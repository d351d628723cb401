"""Which figures the function gives."""

import json
from decimal import Decimal

from published_days import publish
from reference import HALF_HOUR
from trading import ROOT, real_data, trade, utc
from watched_stack import failing, watched_stack

EVENT = json.loads((ROOT / "events/api.json").read_text())


def ask(midp, route, query):
    event = EVENT | {"rawPath": f"/bmrs/api/v1{route}", "rawQueryString": query}
    return midp.local.invoke("api", event)


def prices(midp):
    rows = json.loads(midp.local.invoke("api", EVENT)["body"], parse_float=str)["data"]
    return {row["settlementPeriod"]: row["price"] for row in rows}


def test_a_figure_is_served_once_it_is_published_and_changes_once_it_is_resubmitted():
    with watched_stack() as midp:
        dear = trade("T2", "00:00", price="100")
        midp.drop(trade("T1", "00:00"), dear, trade("T3", "00:30", price="7"))
        assert len(midp.figures()) == 2
        assert prices(midp) == {}
        midp.tick("00:00")
        assert prices(midp) == {1: "90.00"}

        with failing("dynamodb", "TransactWriteItems", when="recalculation"):
            midp.drop(dear.reversed())
        assert midp.take_failures()
        assert midp.figures()[utc("00:00")][0] == "80.00"
        assert prices(midp) == {1: "90.00"}
        midp.tick("00:05")
        assert prices(midp) == {1: "80.00"}


def test_a_provider_that_the_stack_does_not_serve_has_no_rows():
    with watched_stack() as midp:
        publish(midp.stack, "APXMIDP", {utc("00:00"): ("1.00", "25.000")})
        query = "from=2026-11-18&to=2026-11-19&dataProviders=N2EXMIDP"
        assert ask(midp, "/datasets/MID/stream", query)["body"] == "[]"


def test_the_answer_equals_one_recorded_from_elexon():
    recorded = json.loads(
        real_data("insights-market-index-2026-08.json").read_text(), parse_float=Decimal
    )
    with watched_stack(Providers="APXMIDP,N2EXMIDP", ServiceStart="2026-08-01") as midp:
        for provider in ("APXMIDP", "N2EXMIDP"):
            rows = [row for row in recorded["data"] if row["dataProvider"] == provider]
            figures = {utc(row["startTime"]): (row["price"], row["volume"]) for row in rows}
            beyond = {min(figures) - HALF_HOUR: (1, 30), max(figures) + HALF_HOUR: (1, 30)}
            publish(midp.stack, provider, figures | beyond)
        body = ask(midp, "/balancing/pricing/market-index", "from=2026-08-02&to=2026-08-05")["body"]
    ours = json.loads(body, parse_float=Decimal)
    assert ours == recorded
    assert list(ours["data"][0]) == list(recorded["data"][0])


def test_the_longest_stream_of_the_widest_figures_fits_lambda_and_one_more_row_is_refused():
    starts = [utc("00:00") + place * HALF_HOUR for place in range(30_001)]
    with watched_stack(Providers="N2EXMIDP") as midp:
        publish(midp.stack, "N2EXMIDP", dict.fromkeys(starts, ("-99999999.99", "9999999.999")))
        most, more = (
            ask(midp, "/datasets/MID/stream", f"from=2026-11-18&to={last:%Y-%m-%dT%H:%M}")
            for last in starts[-2:]
        )
    assert len(json.loads(most["body"])) == 30_000
    assert len(json.dumps(most)) < 6_000_000
    assert more["statusCode"] == 400
    assert "30,001 rows, and the limit is 30,000" in more["body"]
