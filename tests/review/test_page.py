"""The page, in Chromium."""

import re
from datetime import timedelta

from browser import opened
from trading import rule_set, trade

SECTIONS = "findings volume liquidity system-prices threshold timebands timing"
OVERFLOWS = "document.documentElement.scrollWidth > innerWidth"


def drawn(page):
    page.wait_for_selector("body.drawn", timeout=180_000)
    return page


def test_the_demo_needs_no_input_and_shows_every_section(review):
    found = review("--demo", days=None)
    assert (found.json["invented"], found.json["needs"]) == (True, {})
    assert "INVENTED DATA" in found.stdout
    assert all(each["charges"]["byParty"] for each in found.json["whatIfs"])
    with opened(found.out / "review.html") as page:
        ids = drawn(page).eval_on_selector_all("section", "all => all.map(each => each.id)")
        assert ids == f"{SECTIONS} what-if-1 what-if-2 what-if-3 principles data".split()
        assert page.locator("h2:has-text('Invented data')").count() == len(ids) - 1
        assert page.locator("#findings li").count() == len(ids) - 1
        assert f"{found.json['meanVolume']:,.0f} MWh" in page.inner_text("#findings .tiles")
        assert page.locator(".chart:has(.trace)").count() == page.locator(".chart").count() > 20
        assert not re.search(r"\bNone\b(?! of| counts)|n/a|NaN|undefined", page.inner_text("main"))
        assert set(page.locator(".file").all_text_contents()) <= set(found.json["tables"])
        assert not page.evaluate(OVERFLOWS)

        daily = page.locator("#volume .chart").first
        daily.scroll_into_view_if_needed()
        daily.hover(force=True)
        assert re.match(
            r"\d+ \w{3} 202\d[\d,.]+$", daily.locator(".hoverlayer .legend").text_content()
        )
        page.click("#volume summary")
        assert page.locator("table.volume-by-day tbody tr:visible").count() == 365


def test_users_text_stays_text_and_the_page_fits_a_phone(review, trades, file):
    name, party = "</script><img src=x onerror=alert(1)>", "<a href='x'>P</a>&amp;"
    rules = rule_set({"H": [1]}).replace("from =", f'name = "{name}"\nfrom =')
    periods = "Settlement Date,Settlement Period"
    found = review(
        *trades(trade("A"), trade("B", hours=2, price="60", lead=timedelta(hours=3))),
        *("--what-if", file("r.toml", rules)),
        *("--system-prices", file("s.csv", f"{periods},System Price\n2026-11-18,19,70")),
        *(
            "--imbalances",
            file("i.csv", f"Party,{periods},Imbalance Volume\n{party},2026-11-18,19,5"),
        ),
    )
    with opened(found.out / "review.html", width=375) as page:
        assert name in drawn(page).inner_text("#what-if-1 h2")
        assert party in page.locator("#what-if-1 .xtick").all_text_contents()
        assert "Invented" not in page.inner_text("body")
        assert not page.evaluate(OVERFLOWS)
