"""Why a file cannot be taken."""

from collections.abc import Sequence
from dataclasses import dataclass

from midp.errors import InputError
from midp.phrases import count, printable

MOST_LISTED = 20
_LONGEST_VALUE = 200


@dataclass
class Problem:
    cause: str
    line: int | None = None
    column: str | None = None
    value: str | None = None

    def __post_init__(self) -> None:
        if self.value and len(self.value) > _LONGEST_VALUE:
            self.value = self.value[:_LONGEST_VALUE] + "..."

    def __str__(self) -> str:
        place = [
            f"line {self.line}" if self.line else "",
            f"column {self.column}" if self.column else "",
            f'value "{self.value}"' if self.value else "",
        ]
        where = ", ".join(filter(None, place))
        return printable(f"{where}: {self.cause}" if where else self.cause)


class Refusal(InputError):
    """A file is taken whole or refused whole."""

    def __init__(self, file: str, problems: Sequence[Problem], total: int | None = None) -> None:
        self.file = file
        self.problems = list(problems[:MOST_LISTED])
        self.total = total or len(problems)
        lines = [f"{printable(file)} is refused, with {count(self.total, 'problem')}:"]
        lines += [f"  {problem}" for problem in self.problems]
        if self.total > len(self.problems):
            lines.append(f"  and {self.total - len(self.problems):,} more")
        super().__init__("\n".join(lines))
