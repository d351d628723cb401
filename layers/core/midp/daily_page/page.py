"""The day's page: one file, with no script and nothing to fetch."""

from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from functools import cache

from jinja2 import Template

from midp.daily_page.chart import Chart
from midp.daily_page.tally import Tally
from midp.methodology.periods import DAY, UK, uk_date
from midp.output.listing import margin_text
from midp.output.pages import environment
from midp.output.phrases import printable
from midp.oversight.day import DayView, market_prices
from midp.oversight.working import as_decimal, product_name, recurs, timeband_name


def day_page(days: Sequence[DayView], now: datetime, flag: str, *, served: bool = False) -> str:
    """`days` has one day, for each provider. A page that is `served` links to other days."""
    day = days[0].day
    notices = [notice for each in days for notice in each.notices]
    return _template().render(
        day=day,
        now=now,
        flag=flag,
        providers=[(each, Tally.of(each), Chart.of(each)) for each in days if not each.is_blank],
        without_figures=[each.provider for each in days if each.is_blank],
        market_prices=market_prices(days) if len(days) > 1 else None,
        notices=sorted(notices, key=lambda notice: notice.issued_at),
        suspects=[(each.provider, one) for each in days for one in each.suspicions],
        neighbours=(day - DAY, day + DAY) if served else None,
    )


def _clock(instant: datetime) -> str:
    """With its zone only in the hour that comes twice."""
    local = instant.astimezone(UK)
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M %Z}" if is_repeated else f"{local:%H:%M}"


def _exact(number: Fraction, least_places: int = 0) -> str:
    """An ellipsis says that the digits go on."""
    return f"{as_decimal(number, least_places):,f}{'…' * recurs(number)}"


@cache
def _template() -> Template:
    pages = environment("midp.daily_page")
    pages.filters |= {
        "clock": _clock,
        "when": lambda instant: f"{uk_date(instant):%d %b %Y} {_clock(instant)}",
        "duration": margin_text,
        "exact": _exact,
        "pounds": lambda price: f"{'-' * (price < 0)}£{abs(price):,f}",
        "printable": printable,
        "product": product_name,
        "timeband": timeband_name,
    }
    return pages.get_template("day.html")
