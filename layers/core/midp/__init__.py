"""A Market Index Data Provider for GB electricity settlement.

`calc` works out figures from trades. `read_published` and `download_published` give those that
Elexon published, and `market_prices` makes one price a period of them.
"""

__version__ = "0.3.0"

# Type checkers take this for true. Importing `typing` for it would cost more than all the rest.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from midp.errors import InputError, InputWarning
    from midp.library import (
        CalculatedFigure,
        MarketPrice,
        PublishedFigure,
        SuspectTrades,
        calc,
        download_published,
        market_prices,
        read_published,
    )

__all__ = [
    "CalculatedFigure",
    "InputError",
    "InputWarning",
    "MarketPrice",
    "PublishedFigure",
    "SuspectTrades",
    "calc",
    "download_published",
    "market_prices",
    "read_published",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Every function imports this package, and none should pay for the API."""
        if name not in __all__:
            raise AttributeError(f"module 'midp' has no attribute {name!r}")
        from importlib import import_module

        home = "errors" if name in ("InputError", "InputWarning") else "library"
        return getattr(import_module(f"midp.{home}"), name)

    def __dir__() -> list[str]:
        return __all__
