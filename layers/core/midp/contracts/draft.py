"""Holds a settings file that is being drafted, and writes it as TOML with its questions."""

from dataclasses import dataclass, field
from textwrap import wrap
from typing import Any

from midp.output.phrases import printable, quoted

KeyPath = tuple[str, ...]  # of a key, or of a table


@dataclass
class Draft:
    """A provider's settings, with the questions that a person should answer before using them."""

    values: dict[str, Any]
    questions: dict[KeyPath, str] = field(default_factory=dict)  # by what each goes above

    def toml(self) -> str:
        return "\n".join(self._table((), self.values)) + "\n"

    def _table(self, path: KeyPath, values: dict[str, Any]) -> list[str]:
        """Return a table's lines, and then those of the tables in it."""
        inner = {name: each for name, each in values.items() if isinstance(each, dict)}
        lines = self._comment(path)
        if path and (len(inner) < len(values) or not values):
            lines = ["", *lines, f"[{'.'.join(map(_key, path))}]"]
        for name, value in values.items():
            if name not in inner:
                lines += [*self._comment((*path, name)), f"{_key(name)} = {_value(value)}"]
        return lines + [line for name in inner for line in self._table((*path, name), inner[name])]

    def _comment(self, path: KeyPath) -> list[str]:
        question = self.questions.get(path)
        return [f"# {line}" for line in wrap(printable(question), 96)] if question else []


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else quoted(name)


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return quoted(value) if isinstance(value, str) else str(value).lower()
