"""Numbers the versions of the trade reader.

A stored drop is always read by the version that took it, so that no upgrade or rebuild moves a
figure. Add a version whenever a file that is accepted would give other rows than it does now.
"""

from enum import IntEnum


class ReaderVersion(IntEnum):
    FIRST = 1
    # Heeds an id, a revision and a state under their usual names, and believes all three.
    USUAL_NAMES = 2
    # Judges an unknown column by its cells, leaves out auctions, and doubts a guessed id.
    JUDGES_CELLS = 3
    # Decides kinds by column, lets the settings count an auction, and matches rows without ids.
    CONTRACTS = 4


CURRENT_READER = max(ReaderVersion)
