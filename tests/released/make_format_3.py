"""Writes format-3.json.gz. Run it with the code of commit e3fdbc0, from that checkout:

PYTHONPATH=tests/support .venv/bin/python <this file>
"""

from pathlib import Path

from stored_state import save

from trading import trade
from watched_stack import watched_stack

HEADER = "tradeExecTime,volumeMW,price,name,dlvryStart,dlvryEnd,Trade Type,Order Entry,Off Book"
SETTINGS = """[kinds]
Manual = "excluded"
"Off Book" = "excluded"
"Continuous (post-auction)" = "counted"
"""


def row(start, price, name="HH", kind="Regular", entry="API", off_book="N"):
    its = trade(start=start)
    window = f"{its.start.isoformat()},{its.end.isoformat()}"
    return f"{its.at.isoformat()},100,{price},{name},{window},{kind},{entry},{off_book}\n"


with watched_stack(Flag="OPER") as midp:
    midp.configure(SETTINGS).drop()
    midp.tick("00:00")
    # That release misread the second trade of each of periods 2, 3 and 4.
    rows = [row("00:30", 80), row("00:30", 100, entry="Manual")]
    rows += [row("01:00", 80), row("01:00", 100, off_book="Y")]
    rows += [row("01:30", 80), row("01:30", 100, name="Continuous (post-auction)")]
    rows += [row("02:00", 80, kind="OTC")]
    midp.at("01:45").drop(content=f"{HEADER}\n{''.join(rows)}".encode())
    # It counted period 6's trade twice. Period 7's is amended.
    midp.at("02:20").drop(trade("", "02:30"), trade("AMENDED", "03:00", price="88"))
    midp.at("02:25").drop(trade("501", "02:30"), trade("AMENDED", "03:00", price="82"))
    midp.at("02:50").drop(trade("", "03:30"))
    midp.at("03:00").drop()
    midp.tick("03:00")
    print(midp.figures())
    save(midp.local, Path(__file__).with_name("format-3.json.gz"))
