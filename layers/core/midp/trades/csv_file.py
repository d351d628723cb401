"""A comma-separated file as a table of text. DuckDB reads it; Python says where it went wrong."""

import csv
import re
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

import duckdb

from midp.trades.database import Database
from midp.trades.refusal import MOST_LISTED, Problem, Refusal

Record = tuple[int, list[str]]  # the line on which it starts, and its cells

# What decoding leaves in place of bytes that are not UTF-8, and the NUL of binary files.
_NOT_TEXT = re.compile("[\x00\udc80-\udcff]")
_NOT_TEXT_CAUSE = "this is not UTF-8 text; save the file as CSV in UTF-8, uncompressed"


class CsvFile:
    def __init__(self, database: Database, path: Path, name: str) -> None:
        self._database = database
        self.name = name
        self._path = path.absolute()
        # A pipe can be read only once, and DuckDB takes some characters of a path for a pattern.
        if not path.is_file() or re.search(r"[*?\[]", str(self._path)):
            self._path = database.scratch / "copy.csv"
            with path.open("rb") as source, self._path.open("wb") as copy:
                shutil.copyfileobj(source, copy)

        records = self._records()
        self.header_line, header = next(records, (0, []))
        if not header:
            raise Refusal(name, [Problem("the file is empty; even a heartbeat needs a header")])
        if _NOT_TEXT.search("".join(header)):
            raise Refusal(name, [Problem(_NOT_TEXT_CAUSE, self.header_line)])
        self.header = [heading.strip() for heading in header]
        self.has_rows = next(records, None) is not None

    def load(self, statement: str) -> None:
        """Run SQL that reads `source`, whose columns are c0, c1 and so on, in the file's order."""
        if self.header_line == 1:
            try:
                self._load(statement, self._path)
                return
            except duckdb.InvalidInputException:
                pass  # DuckDB stops at one fault, and at some that are harmless
        self._load(statement, self._tidy_copy())

    def _load(self, statement: str, path: Path) -> None:
        columns = ", ".join(f"c{place}: 'VARCHAR'" for place in range(len(self.header)))
        source = f"""read_csv($path, columns = {{{columns}}}, header = true, auto_detect = false,
            delim = ',', quote = '"', escape = '"', compression = 'none',
            hive_partitioning = false)"""
        self._database.run(statement.replace("FROM source", f"FROM {source}"), path=str(path))

    def find(self, rows: Collection[int]) -> dict[int, Record]:
        """The records behind these rows of `source`, which count from 0."""
        found = {}
        for row, record in enumerate(self._records(), start=-1):
            if row in rows:
                found[row] = record
            if len(found) == len(rows):
                break
        return found

    def _tidy_copy(self) -> Path:
        """The same records, written plainly. Refuses the file if any is malformed."""
        path = self._database.scratch / "tidy.csv"
        width = len(self.header)
        problems: list[Problem] = []
        total = 0
        with path.open("w", newline="", encoding="utf-8") as tidy:
            writer = csv.writer(tidy, quoting=csv.QUOTE_ALL)
            for line, cells in self._records():
                if problem := self._malformed(line, cells):
                    total += 1
                    problems = [*problems, problem][:MOST_LISTED]
                else:
                    writer.writerow((cells + [""] * width)[:width])
        if problems:
            raise Refusal(self.name, problems, total)
        return path

    def _malformed(self, line: int, cells: list[str]) -> Problem | None:
        width = len(self.header)
        if len(cells) < width and "".join(cells).strip():
            cause = f"the row ends after {len(cells)} of {width} cells; was the file cut off?"
            return Problem(cause, line, self.header[len(cells)])
        if "".join(cells[width:]).strip():
            cause = f"the row has {len(cells)} cells but the header has {width}; quote any commas"
            return Problem(cause, line)
        for heading, cell in zip(self.header, cells, strict=False):
            if _NOT_TEXT.search(cell):
                return Problem(_NOT_TEXT_CAUSE, line, heading)
        return None

    def _records(self) -> Iterator[Record]:
        """The header and then each row. Like DuckDB, it passes over empty lines."""
        with self._path.open(newline="", encoding="utf-8-sig", errors="surrogateescape") as file:
            reader = csv.reader(file, skipinitialspace=True, strict=True)
            line = 1
            try:
                for cells in reader:
                    if cells:
                        yield line, cells
                    line = reader.line_num + 1
            except csv.Error as error:
                cause = f"this is not well-formed CSV ({error}); check the row's quotation marks"
                raise Refusal(self.name, [Problem(cause, line)]) from None
