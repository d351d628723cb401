from datetime import timedelta

import pytest

from midp.errors import InputError
from midp.methodology.products import Product, classify
from midp.methodology.providers import Provider
from trading import utc


def product(start, hours, label=None, provider=Provider.EPEX):
    window = utc(start), utc(start) + timedelta(hours=hours)
    return classify(provider, window, label and Product(label))


@pytest.mark.parametrize("provider", Provider)
@pytest.mark.parametrize(
    ("start", "hours", "expected"),
    [
        ("09:30", 0.5, "H"),
        ("10:00", 1, "1"),
        ("23:00", 2, "2"),
        ("21:00", 2, "2"),
        ("19:00", 4, "4"),
        ("23:00", 8, "O"),
        ("07:00", 12, "P"),
        ("07:00", 16, "E"),
        ("07:00", 8, "S"),
        ("23:00", 24, "B"),
        # Summer: blocks follow UK time, not UTC.
        ("2026-07-01T07:00+01:00", 4, "4"),
        ("2026-07-01T07:00Z", 4, None),
        ("2026-07-01T07:00Z", 2, None),
        # The spring change.
        ("2024-03-31T00:00Z", 1, "1"),
        ("2024-03-31T01:00Z", 1, "1"),
        ("2024-03-31T01:00Z", 2, None),
        ("2024-03-30T23:00Z", 3, "4"),
        ("2024-03-30T23:00Z", 4, None),
        ("2024-03-30T23:00Z", 7, "O"),
        ("2024-03-30T23:00Z", 23, "B"),
        ("2024-03-31T07:00+01:00", 12, "P"),
        # The autumn change.
        ("2023-10-29T01:30+01:00", 0.5, "H"),
        ("2023-10-29T01:00+01:00", 3, "2"),
        ("2023-10-29T01:00Z", 2, None),
        ("2023-10-28T23:00+01:00", 5, "4"),
        ("2023-10-28T23:00+01:00", 9, "O"),
        ("2023-10-28T23:00+01:00", 25, "B"),
        # A quarter hour, custom blocks and a weekend.
        ("09:00", 0.25, None),
        ("09:15", 0.5, None),
        ("09:30", 1, None),
        ("10:00", 2, None),
        ("09:00", 3, None),
        ("15:00", 8, None),
        ("2026-11-20T23:00Z", 48, None),
    ],
)
def test_a_product_is_known_by_its_window(provider, start, hours, expected):
    assert product(start, hours, provider=provider) == expected


@pytest.mark.parametrize(
    ("start", "hours", "epex", "nord_pool"),
    [
        ("2023-10-29T00:00Z", 1, "1", None),
        ("2023-10-29T01:00Z", 1, "1", None),
        ("2023-10-29T00:00Z", 2, None, "1"),
    ],
)
def test_autumns_repeated_hour_is_two_blocks_at_epex_and_one_at_nord_pool(
    start, hours, epex, nord_pool
):
    for provider, expected in ((Provider.EPEX, epex), (Provider.NORD_POOL, nord_pool)):
        assert product(start, hours, provider=provider) == expected
        if expected:
            assert product(start, hours, "A", provider) == "A"


@pytest.mark.parametrize(
    ("start", "hours", "label"),
    [
        ("10:00", 1, "A"),
        ("15:00", 8, "N"),
        ("23:00", 8, "N"),
        ("2023-10-28T23:00+01:00", 9, "N"),
        ("2024-03-31T01:00Z", 1, "2"),
        ("2024-03-31T01:00Z", 1, "1"),
    ],
)
def test_a_label_decides_what_the_window_cannot(start, hours, label):
    assert product(start, hours, label) == label


@pytest.mark.parametrize(
    ("start", "hours", "label"),
    [
        ("09:00", 2, "H"),
        ("09:00", 0.5, "A"),
        ("10:00", 2, "2"),
        ("07:00", 4, "N"),
        ("19:00", 8, "N"),
    ],
)
def test_a_label_that_contradicts_its_window_is_an_error(start, hours, label):
    with pytest.raises(InputError, match="the label says"):
        product(start, hours, label)
