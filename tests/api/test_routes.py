"""The routes over real HTTP, on a stack that has published 24 October to 2 November 2026."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import elexonpy
import pytest
import requests
from elexon_bmrs import BMRSClient
from elexon_bmrs.exceptions import APIError

from published_days import publish
from reference import HALF_HOUR
from served import served
from trading import utc
from watched_stack import watched_stack

OPENING = utc("2026-10-23T23:00")
SERIES = "/balancing/pricing/market-index"
ROUTES = ["/datasets/MID", "/datasets/MID/stream", SERIES]
FIRST_HOUR = "from=2026-10-23T23:00Z&to=2026-10-23T23:30Z"


@pytest.fixture(scope="module")
def base():
    """APXMIDP's price is 10.10 less than the count of periods before. N2EXMIDP defaults."""
    starts = [OPENING + place * HALF_HOUR for place in range(10 * 48 + 2)]
    priced = {start: (at - Decimal("10.10"), "1234.567") for at, start in enumerate(starts)}
    # The clock is set before ServiceStart, so that no schedule adds to these.
    with watched_stack(
        "2026-10-01T00:00", Providers="N2EXMIDP,APXMIDP", ServiceStart="2026-10-24"
    ) as midp:
        publish(midp.stack, "APXMIDP", priced)
        publish(midp.stack, "N2EXMIDP", dict.fromkeys(starts, ("0.00", "0.000")))
        with served(midp.local) as address:
            yield address


def get(base, path, status=200, **options):
    response = requests.get(base + path, timeout=60, **options)
    assert response.status_code == status, response.text
    return response


def periods(base, query):
    rows = get(base, f"/datasets/MID/stream?dataProviders=APXMIDP&{query}").json()
    return [(row["settlementDate"][5:], row["settlementPeriod"]) for row in reversed(rows)]


def test_each_route_has_its_own_wrapping_and_exact_numbers_newest_first(base):
    def row(time, provider, period, price, volume):
        return {
            "startTime": f"2026-10-23T{time}:00Z",
            "dataProvider": provider,
            "settlementDate": "2026-10-24",
            "settlementPeriod": period,
            "price": ("number", price),
            "volume": ("number", volume),
        }

    rows = [
        row("23:30", "APXMIDP", 2, "-9.10", "1234.567"),
        row("23:30", "N2EXMIDP", 2, "0.00", "0.000"),
        row("23:00", "APXMIDP", 1, "-10.10", "1234.567"),
        row("23:00", "N2EXMIDP", 1, "0.00", "0.000"),
    ]
    named = [{"dataset": "MID"} | each for each in rows]
    assert [
        get(base, f"{route}?{FIRST_HOUR}").json(parse_float=lambda text: ("number", text))
        for route in ROUTES
    ] == [{"data": named}, named, {"metadata": {"datasets": ["MID"]}, "data": rows}]


@pytest.mark.parametrize(
    ("query", "first", "last", "count"),
    [
        ("from=2026-10-24&to=2026-10-25", ("10-24", 3), ("10-25", 3), 49),
        ("from=2026-10-24T09:00&to=2026-10-24 10:00:00", ("10-24", 21), ("10-24", 23), 3),
        ("from=2026-10-24T09:00:00.0000001Z&to=2026-10-24T09:29Z", ("10-24", 21), ("10-24", 21), 1),
        ("from=2026-10-24T09:01Z&to=2026-10-24T10:29:59.9z", ("10-24", 22), ("10-24", 23), 2),
        (
            "from=2026-10-24T09:00%2B01:00&to=2026-10-24T09:30+01:00",
            ("10-24", 19),
            ("10-24", 20),
            2,
        ),
        ("from=0001-01-01&to=9999-12-31T23:59Z", ("10-24", 1), ("11-02", 48), 482),
        ("from=0001-01-01&to=9999-12-31&settlementPeriodTo=50", ("10-24", 1), ("11-02", 48), 482),
        (
            "from=2026-10-25&to=2026-10-25T00:00Z&settlementPeriodFrom=2",
            ("10-25", 2),
            ("10-25", 3),
            2,
        ),
        (
            "from=2026-10-25T23:00Z&to=2026-10-25&settlementPeriodTo=50",
            ("10-25", 49),
            ("10-25", 50),
            2,
        ),
        (
            "from=2026-10-25T11:11Z&to=2026-10-25&settlementPeriodFrom=1&settlementPeriodTo=50",
            ("10-25", 1),
            ("10-25", 50),
            50,
        ),
        (
            "from=2026-10-26&to=2026-10-26&settlementPeriodFrom=1&settlementPeriodTo=50",
            ("10-26", 1),
            ("10-26", 48),
            48,
        ),
        (
            "from=2026-10-26&to=2026-10-27&settlementPeriodFrom=50&settlementPeriodTo=2",
            ("10-27", 1),
            ("10-27", 2),
            2,
        ),
    ],
)
def test_both_bounds_are_included_and_a_period_makes_its_bound_a_settlement_date(
    base, query, first, last, count
):
    found = periods(base, query)
    assert (found[0], found[-1], len(found)) == (first, last, count)


@pytest.mark.parametrize(
    "query",
    [
        "from=2020-01-01&to=2020-01-02",
        "from=2026-11-03&to=2026-11-04",
        "from=2026-10-24T09:01Z&to=2026-10-24T09:29Z",
        "from=2026-10-26&to=2026-10-26&settlementPeriodFrom=49&settlementPeriodTo=50",
    ],
)
def test_a_range_with_nothing_published_is_an_empty_answer(base, query):
    assert periods(base, query) == []


@pytest.mark.parametrize(
    ("choice", "providers"),
    [
        ("dataProviders=n2exmidp", ["N2EXMIDP"]),
        ("dataProviders=N2EXMIDP&dataProviders=APXMIDP", ["APXMIDP", "N2EXMIDP"]),
        ("dataProviders=N2EXMIDP,APXMIDP,APXMIDP", ["APXMIDP", "N2EXMIDP"]),
        ("dataProviders=&APIKey=abc&unknown", ["APXMIDP", "N2EXMIDP"]),
    ],
)
def test_providers_repeat_and_letter_case_and_unknown_parameters_do_not_matter(
    base, choice, providers
):
    answer = get(base, f"/DATASETS/mid/?FROM=2026-10-24&To=2026-10-24&{choice}").json()
    assert [row["dataProvider"] for row in answer["data"]] == providers


def test_csv_is_given_on_request_but_never_by_the_stream(base):
    query = "from=2026-10-24&to=2026-10-24&dataProviders=APXMIDP"
    header = "StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume"
    line = "2026-10-24T00:00:00Z,APXMIDP,2026-10-24,3,-8.10,1234.567"
    dataset = get(base, f"/datasets/MID?{query}&format=CSV")
    assert dataset.headers["Content-Type"].startswith("text/csv")
    assert dataset.text == f"Dataset,{header}\nMID,{line}\n"
    series = get(base, f"{SERIES}?{query}", headers={"Accept": "text/csv"})
    assert series.text == f"{header}\n{line}\n"
    assert len(get(base, f"/datasets/MID/stream?{query}&format=csv").json()) == 1


@pytest.mark.parametrize("route", ["/datasets/MID", SERIES])
def test_exactly_seven_days_is_allowed_and_a_minute_more_is_not(base, route):
    assert len(get(base, f"{route}?from=2026-10-24&to=2026-10-31").json()["data"]) == 674
    problem = get(base, f"{route}?from=2026-10-24&to=2026-10-31T00:01Z", 400).json()
    assert list(problem) == ["type", "title", "status", "errors", "traceId"]
    assert problem["status"] == 400
    assert "7 days" in problem["errors"][""][0]


@pytest.mark.parametrize(
    ("query", "parameter", "message"),
    [
        ("to=2026-10-24", "from", "is required"),
        ("from=2026-10-24&to=", "to", "is required"),
        ("from=24/10/2026&to=2026-10-24", "from", "not '24/10/2026'"),
        ("from=2026-02-30&to=2026-10-24", "from", "a date or a time"),
        ("from=2026-10-24T09:00%2B99:00&to=2026-10-24", "from", "a date or a time"),
        ("from=%FF%00&to=2026-10-24", "from", "a date or a time"),
        ("from=2026-10-25&to=2026-10-24", "", "must not be later"),
        (f"{FIRST_HOUR}&from=2026-10-20", "from", "more than once"),
        (f"{FIRST_HOUR}&settlementPeriodFrom=0", "settlementPeriodFrom", "from 1 to 50"),
        (f"{FIRST_HOUR}&settlementPeriodTo=51", "settlementPeriodTo", "from 1 to 50"),
        (f"{FIRST_HOUR}&settlementPeriodTo=1.5", "settlementPeriodTo", "from 1 to 50"),
        (f"{FIRST_HOUR}&dataProviders=EPEX", "dataProviders", "APXMIDP or N2EXMIDP"),
        (f"{FIRST_HOUR}&format=xml", "format", "json or csv"),
    ],
)
def test_a_bad_parameter_is_a_400_that_names_it(base, query, parameter, message):
    assert message in get(base, f"/datasets/MID?{query}", 400).json()["errors"][parameter][0]


def test_nothing_else_is_served_and_nothing_can_be_written(base):
    assert SERIES in get(base, "/datasets/FUELHH", 404).text
    assert requests.post(f"{base}/datasets/MID?{FIRST_HOUR}", timeout=60).status_code == 404


def test_elexonpy_reads_every_route(base):
    configuration = elexonpy.Configuration()
    configuration.host = base
    client = elexonpy.ApiClient(configuration)
    start = datetime(2026, 10, 25, 1, tzinfo=UTC)  # the second 01:00 of the day
    span, choice = (start, start + timedelta(minutes=29)), {"data_providers": ["APXMIDP"]}
    datasets, index = elexonpy.DatasetsApi(client), elexonpy.MarketIndexApi(client)
    for (row,) in (
        datasets.datasets_mid_get(*span, **choice).data,
        datasets.datasets_mid_stream_get(*span, **choice),
        index.balancing_pricing_market_index_get(*span, **choice, format="json").data,
    ):
        assert (row.start_time, row.settlement_date) == (start, date(2026, 10, 25))
        assert (row.settlement_period, row.price, row.volume) == (5, 41.9, 1234.567)
    frame = index.balancing_pricing_market_index_get("2026-10-24", "2026-10-25", format="dataframe")
    assert len(frame) == 98


def test_elexon_bmrs_reads_every_route_and_understands_a_refusal(base):
    client = BMRSClient(api_key="unused", base_url=base)
    day = "2026-10-25"
    asked = {"settlementPeriodFrom": 5, "settlementPeriodTo": 5, "dataProviders": ["APXMIDP"]}
    for (row,) in (
        client.get_datasets_mid(day, day, **asked).data,
        client.get_balancing_pricing_market_index(day, day, **asked).data,
        client.get_datasets_mid_stream(day, day, **asked),
    ):
        assert (row.settlement_period, row.price, row.volume) == (5, 41.9, 1234.567)
    with pytest.raises(APIError) as refusal:
        client.get_datasets_mid("2026-10-01", "2026-11-01")
    assert "7 days" in json.dumps(refusal.value.response)
