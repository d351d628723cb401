"""Says what to do about each kind of finding, for `midp status` and the live page.

A command stands between backticks. A finding's own `remedies` have its subject filled in.
"""

from collections.abc import Iterable

from midp.oversight.findings import FindingKind
from midp.submissions import service_alerts, subscribers

_CHECK_THE_FUNCTIONS = "If what is owed does not go, `midp doctor` checks the functions and routes."
_SUPPLY_THE_TRADES = (
    "If the exchange cannot send its trades, export them and run "
    "`midp upload FILE --complete-through TIME`."
)
_ADVICE = {
    FindingKind.LOST: "`midp recover` shows what is missing, asks, and rebuilds it.",
    FindingKind.PAUSED: (
        "A pause never ends by itself. `midp outage end` shows what will go, and asks."
    ),
    FindingKind.LATE: _CHECK_THE_FUNCTIONS,
    FindingKind.STOPPED: service_alerts.stop_remedy("WHAT"),
    FindingKind.REJECTED: "Send a rejected file again with `midp resend`.",
    FindingKind.RULES: "Put the rules right with `midp rules apply`.",
    FindingKind.DEAD_LETTER: (
        "Mend the error in the log, then return the messages to their queue with `aws sqs "
        "start-message-move-task`, as docs/operator/runbook.md shows."
    ),
    FindingKind.UNHEARD: subscribers.REMEDY,
    FindingKind.SERVER: (
        "Mend the secret or call the recipient, and try the server with `midp doctor`."
    ),
    FindingKind.FEED: _SUPPLY_THE_TRADES,
    FindingKind.HOLE: (
        "A hole closes when its drop is taken. Or `midp upload` the file, `midp withdraw` it, or "
        "`midp acknowledge` a stamp that will never come."
    ),
    FindingKind.SUSPECT: (
        "If a suspect trade is wrong, `midp reverse` it. If not, `midp acknowledge` it."
    ),
    FindingKind.FEED_CHANGE: (
        "Put the line that it names in the provider's settings, and run `midp settings apply`. "
        "To change nothing, `midp acknowledge` it."
    ),
    FindingKind.HELD_BACK: service_alerts.HELD_REMEDY,
    FindingKind.OWED: _CHECK_THE_FUNCTIONS,
    FindingKind.PROVISIONAL: (
        "A provisional figure is corrected by itself once the feed is whole. `midp explain DATE "
        "PERIOD` says what it waits for."
    ),
    FindingKind.UNANSWERED: "Ask whether the recipient has the file. If not, `midp resend NAME`.",
    FindingKind.REFUSED: (
        "Upload a refused file again, mended and under the same name, or give it up with `midp "
        "withdraw`."
    ),
}


def advice_for(kinds: Iterable[FindingKind]) -> list[str]:
    """Give the advice for these kinds in their order, without repeating any."""
    return list(dict.fromkeys(_ADVICE[kind] for kind in kinds if kind in _ADVICE))
