import re
from decimal import Decimal

from trade_files import read
from trading import ROOT


def test_every_documented_layout_gives_the_trade_that_the_page_says():
    page = (ROOT / "docs/reference/trade-files.md").read_text().split("### Kinds of trade")[0]
    (settings,) = re.findall(r"```toml\nformat = 1\n(.*?)```", page, re.S)
    examples = re.findall(r"```(?:csv|json)\n(.*?)```", page, re.S)
    assert len(examples) == 7
    for example in examples:
        columns = "product, price, volume_mwh, hour(delivery_start)"
        _, trades = read(example, columns, settings)
        assert trades == [("2", Decimal("92.4"), 120, 9)], example
