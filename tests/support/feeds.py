"""Drops of a small feed, whose trades all deliver in period 19 of 18 November 2026."""

import re

from judging import export
from trading import utc

# Each is 50 MWh, made at this time of day and price.
A, B, C, D = "07:10,80,100", "07:20,88,100", "07:30,100,100", "07:40,120,100"
ROLES = """
[columns]
trade_time = "tradeExecTime"
delivery_start = "dlvryStart"
delivery_end = "dlvryEnd"
price = "price"
volume_mw = "volumeMW"
"""


def send(midp, time, headings, *rows, **options):
    """Drop a file, and return the check and reason of each suspect that is then alerted."""
    midp.at(time).drop(content=export(headings, *rows).encode(), **options)
    return told(midp)


def told(midp):
    alerts = midp.alerts("suspect")
    assert (alerts[1:], midp.rejected()) == ([], [])
    return [(each["check"], each["reason"]) for alert in alerts for each in alert["suspects"]]


def index(midp):
    return midp.figures()[utc("09:00")]


def matches(found, *expected):
    """Say whether the suspects are just these, each given as its check and a pattern."""
    assert len(found) == len(expected), found
    for (check, reason), (its_check, pattern) in zip(found, expected, strict=True):
        assert re.match(f"{its_check}: .*{pattern}", f"{check}: {reason}"), reason
    return True
