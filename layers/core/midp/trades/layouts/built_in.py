"""Lists the layouts of trade files. To add one, name its columns in LAYOUTS."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from midp.methodology.providers import Provider

TIMES = ("trade_time", "delivery_start", "delivery_end")
# With a volume, what a trade needs. A reversal needs only REVERSAL_FIELDS.
TRADE_FIELDS = (*TIMES, "price")
REVERSAL_FIELDS = ("trade_id", "delivery_start", "status")

# Heeded in any layout, since to pass over one of them would give a wrong figure.
ALWAYS_HEEDED = {
    "status": "status",
    "revision": "revision",
    "currency": "Currency",
    "area": "DeliveryArea",
    "volume_unit": "VolumeUnit",
}
# So are these keys, though only as a guess, which the cells may overrule.
# Of a field's, the first that a header has is read. A bare `id` is not among them, since it is as
# likely to count the file's rows.
USUAL_NAMES = {
    "trade_id": tuple(
        thing + word
        for thing in ("trade", "deal", "transaction")
        for word in ("id", "no", "number", "ref", "reference")
    ),
    "status": ("tradestatus", "tradestate", "dealstatus", "dealstate", "state"),
    "revision": (
        *("revisionno", "revisionnumber", "traderevision", "rev", "revno"),
        *("tradeversion", "versionno", "versionnumber", "version"),
    ),
}


@dataclass(frozen=True)
class Layout:
    """A layout gives the heading under which one kind of trade file keeps each field."""

    name: str
    # By field, without the zone or unit that may follow. Only the provider's settings are exact.
    headings: Mapping[str, str]
    unneeded: tuple[str, ...] = ()
    # Contract names are free text, so one that names no product is no surprise.
    free_form_products: bool = False
    # With this column a file is an exchange's own: it is in UTC, and may list a trade twice.
    signature: str | None = None
    phase: str = ""  # the heading of the column that tells continuous trading from the rest
    provider: Provider | None = None
    named: frozenset[str] = frozenset()  # the fields whose headings the provider's settings give
    unit: str | None = None  # of the volume, if the provider's settings give it
    # What the provider's settings multiply a price and a volume by.
    price_scale: Decimal = Decimal(1)
    volume_scale: Decimal = Decimal(1)

    @property
    def is_mapped(self) -> bool:
        """This is true if the provider's settings describe the whole layout."""
        return self.named.issuperset((*TRADE_FIELDS, "volume"))

    @property
    def is_scaled(self) -> bool:
        return self.price_scale != 1 or self.volume_scale != 1


NATIVE = Layout(
    "native CSV", {field: field for field in ("trade_id", *TRADE_FIELDS, "volume", "product")}
)
_EXPORT = Layout(
    "trade export",
    {
        "trade_time": "tradeExecTime",
        "volume": "volume",
        "price": "price",
        "product": "name",
        "delivery_start": "dlvryStart",
        "delivery_end": "dlvryEnd",
    },
    free_form_products=True,
)
# Continuous_Trades, and the 2020 files, whose headings differ from it only in their spacing.
_EPEX = Layout(
    "EPEX SPOT",
    {
        "trade_id": "TradeId",
        "trade_time": "ExecutionTime",
        "delivery_start": "DeliveryStart",
        "delivery_end": "DeliveryEnd",
        "price": "Price",
        "volume": "Volume",
        "product": "Product",
        "user_defined": "UserDefinedBlock",
    },
    unneeded=("RemoteTradeId", "Side", "SelfTrade", "Is Self Trade", "OrderID"),
    free_form_products=True,
    signature="Side",
    phase="TradePhase",
    provider=Provider.EPEX,
)
_EPEX_WORKBOOK = Layout(
    "EPEX SPOT 2016-19",
    {
        "trade_id": "Trade Id",
        "product": "Instrument",
        "delivery_start": "Start",
        "delivery_end": "Stop",
        "trade_time": "Timestamp",
        "price": "Price",
        "volume": "Volume",
    },
    free_form_products=True,
)
LAYOUTS = (NATIVE, _EXPORT, _EPEX, _EPEX_WORKBOOK)

NORD_POOL = Layout(
    "Nord Pool",
    {
        "trade_id": "tradeId",
        "trade_time": "tradeTime",
        "status": "tradeState",
        "revision": "revisionNumber",
        "price": "price",
        "volume": "volume",
        "area": "deliveryArea",
        "product": "contractName",
        "delivery_start": "deliveryStart",
        "delivery_end": "deliveryEnd",
        "currency": "priceUnit",
        "volume_unit": "volumeUnit",
    },
    free_form_products=True,
    signature="tradeState",
    phase="tradePhase",
    provider=Provider.NORD_POOL,
)
