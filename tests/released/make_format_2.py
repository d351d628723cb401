"""Writes format-2.json.gz. Run it with the code of commit be1df96, from that checkout:

PYTHONPATH=tests/support .venv/bin/python <this file>
"""

from pathlib import Path

from stored_state import save

from midp.corrections.acknowledging import find_open, release_days
from midp.ingestion.drops import OPERATORS
from midp.ingestion.receipts import RawDrop
from midp.ingestion.requests.kinds import Withdrawal
from trading import trade
from watched_stack import watched_stack

THURSDAY, FRIDAY, NORD_POOL = "2026-11-19T", "2026-11-20T", "N2EXMIDP"

with watched_stack(Flag="OPER") as midp:
    midp.drop(trade("KEPT", "00:00"), trade("REVERSED", "00:00", price="50"))
    midp.tick("00:00")
    midp.at("00:05").drop(trade("REVERSED", "00:00").reversed())
    midp.at("00:10").drop(trade("WITHDRAWN", "00:00", price="8000"), name="wrong.csv")
    wrong = RawDrop.find(midp.stack.drops, "drops/APXMIDP/wrong.csv", None)
    Withdrawal(drop=wrong, reason="sent in error").send(midp.stack)
    midp.at(f"{THURSDAY}09:00").drop(trade("THURSDAY", f"{THURSDAY}09:00", price="70"))
    midp.tick(f"{THURSDAY}09:00")

    # Nord Pool joins, so its first three days are held. An upload releases one period.
    midp.at(f"{FRIDAY}00:00").drop(trade("FRIDAY", f"{FRIDAY}00:00", price="60"))
    midp.tick(f"{FRIDAY}00:00")
    midp.at(f"{FRIDAY}00:02").redeploy(Providers=f"APXMIDP,{NORD_POOL}")
    midp.configure("[feed]\nevery_minutes = 30", NORD_POOL)
    midp.at(f"{FRIDAY}00:05").drop(trade("OLD"), provider=NORD_POOL, metadata=OPERATORS)
    midp.tick(f"{FRIDAY}00:05")

    # EPEX's period 2 goes as provisional, and the drop that was late for it is then refused.
    midp.at(f"{FRIDAY}00:30").drop(trade("NEW", f"{FRIDAY}00:30"), provider=NORD_POOL)
    midp.tick(f"{FRIDAY}00:50")
    late = trade("LATE", f"{FRIDAY}00:30", price="n/a")
    midp.at(f"{FRIDAY}00:51").drop(late, name="20261120T002500Z.csv")
    midp.drop()

    # A live figure changes under TEST, and submit_saa has not run since the flag was set back.
    midp.redeploy(Flag="TEST").tick(f"{FRIDAY}00:55")
    midp.at(f"{FRIDAY}00:56").drop(trade("THURSDAY", f"{THURSDAY}09:00").reversed())
    midp.redeploy(Flag="OPER").at(f"{FRIDAY}00:57").local.invoke("publish_bmra", {})
    # Nor has publish_bmra, since an operator acknowledged one of the held days.
    provider, found = find_open(midp.stack, [NORD_POOL], ["2026-11-19"])
    release_days(midp.stack, provider, found, "no trades", lambda: midp.local.now)
    print(midp.figures(), midp.figures(NORD_POOL))
    save(midp.local, Path(__file__).with_name("format-2.json.gz"))
