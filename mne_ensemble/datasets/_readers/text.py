"""Tables of text, as spreadsheets, R, MATLAB and Windows save them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass, field, replace
from itertools import islice
from pathlib import Path
from statistics import mode

import numpy as np
import pandas as pd

from ..._core.electrodes import place_of

MISSING = frozenset({"", "n/a", "na", "nan", "#n/a", "<na>", "null", "<missing>", "<undefined>"})
DELIMITERS = "\t,;| "
HEAD = 200_000  # bytes in which the header is looked for
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
INVISIBLE = re.compile(r"[\x00\x1a\ufeff\u200b\u200e\u200f\u2060]|\x1b\[[\d;]*m")
UNIT = re.compile(r"[-=_:]*|\[.*\]|\(\D*\)|[mnu\u03bc]?[sV]|(?i:(micro|milli)?(volt|second)s?)")
NAMED_UNIT = re.compile(r"(.+?)[ _]*[\[(_ ]([mnu\u03bc]?V)[\])]?")  # such as "C3 (uV)"
GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"  # thousands, such as 1,234

# Given a row and a full one from further down, tell whether the first is the header.
IsHeader = Callable[[list[str], list[str]], bool]
# Given a row of numbers and the text above it, return who writes such rows, and their columns.
NameColumns = Callable[[list[str], str], tuple[str, list[str]] | None]


@dataclass(frozen=True)
class Header:
    """The columns' names, and the index of the line after them."""

    start: int
    delimiter: str
    names: list[str]


@dataclass(frozen=True)
class Table:
    """A file's cells, indexed by line. They are text or NaN, unless the file was plain numbers."""

    path: Path
    cells: pd.DataFrame
    preamble: str
    doubts: list[str]
    units: dict[str, str] = field(default_factory=dict)  # by column, where a row states them
    notes: list[str] = field(default_factory=list)

    def find(self, name: str) -> str | None:
        """Return the column of this name, in any letter case."""
        return next((c for c in self.cells if plain_key(c) == plain_key(name)), None)

    def numbers(self, column: str) -> pd.Series:
        """Return a column as numbers, or name the first line that holds none."""
        values = as_numbers(self.cells[column], f"{self.path}, column {column!r}")
        wrong = (values.isna() & self.cells[column].notna()) | np.isinf(values)
        if wrong.any():
            line = wrong.idxmax()
            raise ValueError(
                f"{self.path}, line {line}: {str(self.cells[column][line])!r} in the column "
                f"{column!r} "
                "is not a number. Correct it, or remove the line."
            )
        return values


def plain_key(name: str) -> str:
    """Reduce a column's name to what matters: not its letter case, spaces or dashes."""
    return re.sub(r"[\s_.-]+", "_", name.strip().casefold())


def read_table(
    path: Path,
    is_header: IsHeader,
    expected: str,
    samples: NameColumns | None = None,
    headless: bool = False,
) -> Table:
    """Read a delimited file. ``expected`` describes its header, for the error if there is none.

    A table of ``samples`` may repeat a column's name, or have no header if that function knows its
    rows. With ``headless``, a first row like the others is no header, and the columns are numbered.
    """
    with path.open("rb") as file:
        head = file.read(HEAD)
    encoding, notes = _encoding(head), []
    lines = _lines(head.decode(encoding, "replace"))
    header = next(_headers(lines, is_header), None)
    if header is None and samples and (known := _known_columns(lines, samples)):
        header = known[1]
        notes.append(f"{path.name} has no header, and is read as a file of {known[0]}.")
    if header is None:
        if not "".join(lines).strip():
            raise ValueError(f"{path} is empty. It must be a table of text, with tabs or commas.")
        raise ValueError(
            f"{path} has no header with {expected}. Add one, and separate its cells by tabs or "
            "commas."
        )
    if samples:
        header = replace(header, names=_numbered(header.names))
    preamble, doubts = "\n".join(lines[: header.start]), list[str]()
    start, units = _units(lines, header)
    header = replace(header, start=start)
    cells = _plain_numbers(path, encoding, header) if samples else None
    if cells is None:
        lines = _lines(_decode(path, encoding, doubts))
        cells = _cells(path, lines, header, headless)
    return Table(path, cells, preamble, doubts, units, notes)


def _decode(path: Path, encoding: str, doubts: list[str]) -> str:
    content = path.read_bytes()
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(
                f"{path} is cut short, or not {encoding} throughout. Save it again, as UTF-8."
            ) from None
    doubts.append(
        f"{path.name} is not UTF-8, and was read as Windows-1252. If its names look wrong, save it "
        "as UTF-8."
    )
    return re.sub("[\udc80-\udcff]", _as_windows, content.decode(errors="surrogateescape"))


def as_numbers(cells: pd.Series, where: str) -> pd.Series:
    """Read numbers with a decimal point or comma. What is no number becomes NaN."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    text = cells.dropna().astype(str).str.replace("\u2212", "-").str.removeprefix("'")
    text = text.str.replace(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", regex=True)
    commas = text[text.str.contains(",")]
    if len(commas):
        grouped = commas.str.fullmatch(GROUPED % "," + r"(?:\.\d*)?")
        pointed = text[text.str.contains(".", regex=False)]
        if not grouped.all() and pointed.str.fullmatch(GROUPED % r"\." + r"(?:,\d*)?").all():
            text = text.str.replace(".", "", regex=False).str.replace(",", ".")
        elif grouped.all() and len(pointed):
            text = text.str.replace(",", "")
        elif grouped.all():
            raise ValueError(
                f"{where}, line {commas.index[0]}: {commas.iloc[0]!r} could have a decimal comma "
                "or a separator of thousands. Save the file with decimal points."
            )
    return pd.to_numeric(text, errors="coerce").astype(float).reindex(cells.index)


def _encoding(head: bytes) -> str:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if abs(even - odd) > len(head[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_windows(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _lines(text: str) -> list[str]:
    return re.split(r"\r*\n|\r", text.lstrip("\ufeff").rstrip("\x00\x1a"))


def _clean(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = INVISIBLE.sub("", unicodedata.normalize("NFKC", cell))
    cell = " ".join(cell.split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _rows(
    lines: list[str], delimiter: str, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, with the number of its last line."""
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    text = io.StringIO("\n".join(lines))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for row in reader:
        if strict and any("\n" in cell and cell.count(delimiter) >= len(row) - 1 for cell in row):
            raise csv.Error("a quotation mark is not closed on its line")
        if any(cells := [_clean(cell) for cell in row]):
            yield reader.line_num, cells


def _headers(lines: list[str], is_header: IsHeader) -> Iterator[Header]:
    """Yield the lines that could be the header."""
    for index, line in enumerate(lines[:100]):
        for delimiter in _delimiters(line):
            try:
                rows = list(islice(_rows(lines[index : index + 40], delimiter), 9))
            except csv.Error:
                continue
            if line.strip(DELIMITERS) and rows:
                (n_lines, names), below = rows[0], [row for _, row in rows[1:]]
                if is_header(names, _typical([r for r in below if not _is_units(r)] or below)):
                    yield Header(index + n_lines, delimiter, names)


def _delimiters(line: str) -> list[str]:
    """Return what may separate a line's cells. Between many tabs, a comma is a decimal one."""
    found = [delimiter for delimiter in DELIMITERS if delimiter in line.strip(" ")] or ["\t"]
    for delimiter in "\t;":
        if line.count(delimiter) >= max(3, line.count(",") - 1):
            return [delimiter]
    # A spreadsheet pads a title with its delimiter, which no space then overrules.
    return [d for d in found if d != " "] if re.search(r"[\t,;]{2}$", line) else found


def _known_columns(lines: list[str], name_columns: NameColumns) -> tuple[str, Header] | None:
    """Find the first row that a device is known to write, and name its columns."""

    def is_data(row: list[str], below: list[str]) -> bool:
        return len(row) == len(below) > 2 and all(
            re.match(r"[-+]?\d", cell) for cell in filter(None, row)
        )

    for start, delimiter, row in map(astuple, _headers(lines, is_data)):
        if known := name_columns(row if row[-1] else row[:-1], "\n".join(lines[: start - 1])):
            return known[0], Header(start - 1, delimiter, known[1])
    return None


def _numbered(names: list[str]) -> list[str]:
    """Tell columns of one name apart, unless they are electrodes, of which there is one each."""
    keys = list(map(plain_key, names))
    return [
        f"{name} ({n + 1})" if name and n and place_of(name) is None else name
        for name, n in ((name, keys[:k].count(keys[k])) for k, name in enumerate(names))
    ]


def _is_units(row: list[str]) -> bool:
    volts = sum(bool(re.fullmatch(r"[mu\u03bc]V", cell)) for cell in row)
    worded = not any(re.match(r"[-+]?\d", cell) for cell in row)
    return all(map(UNIT.fullmatch, row)) or (worded and volts > 1)


def _units(lines: list[str], header: Header) -> tuple[int, dict[str, str]]:
    """Pass over rows of units or dashes. Return where the data start, and the stated units."""
    start = header.start
    units = {name: found[2] for name in header.names if (found := NAMED_UNIT.fullmatch(name))}
    with suppress(csv.Error):
        for number, row in _rows(lines[start : start + 4], header.delimiter):
            if not _is_units(row):
                break
            start = header.start + number
            stated = zip(header.names, row, strict=False)
            units.update({name: cell for name, cell in stated if cell.strip("-=_:")})
    return start, units


def _typical(rows: list[list[str]]) -> list[str]:
    """Return the fullest of the rows that have the usual length."""
    length = mode(map(len, reversed(rows))) if rows else 0
    usual = [row for row in rows if len(row) == length]
    return max(usual, key=lambda row: sum(map(bool, row)), default=[])


def _cells(path: Path, lines: list[str], header: Header, headless: bool) -> pd.DataFrame:
    n_skipped, delimiter, names = astuple(header)
    rows: dict[int, list[str]] = {}
    try:
        for number, row in _rows(lines[n_skipped:], delimiter, strict=True):
            rows[n_skipped + number] = row
    except csv.Error as error:
        raise ValueError(
            f"{path}, after line {max(rows, default=n_skipped)}: {error}. Check its quotation "
            "marks."
        ) from None
    values = {
        cell.casefold() for row in rows.values() if row != names for cell in row[len(names) != 3 :]
    }
    if headless and not names[-1] and not any(row[-1] for row in rows.values()):
        names = names[:-1]
    # Of an item, a worker and a label, only the label is sure to recur.
    recurring = names[-1:] if len(names) == 3 and names[-1] else names[1:]
    if headless and set(map(str.casefold, recurring)) <= values | {""} and any(recurring):
        rows, names = {n_skipped: names, **rows}, [f"voter {k + 1}" for k in range(len(names))]
    rows = {n: row for n, row in rows.items() if row != names and not _is_comment(row)}
    if rows and all(len(row) == len(names) + 1 for row in rows.values()):
        first, last = ([row[k] for row in rows.values()] for k in (0, -1))
        if any(last) and len(set(first)) == len(first) and "".join(first).isdecimal():
            names = ["", *names]  # R's row names have no heading
    for number, row in rows.items():
        short = len(row) < len(names) and any(names[len(row) :])
        # Some programs leave out the last cells if they are empty; a file cut short looks the same.
        if any(row[len(names) :]) or (short and number == len(lines) and len(rows) > 1):
            raise ValueError(
                f"{path}, line {number} has {len(row)} fields, but the header has {len(names)}. "
                + (
                    "The file seems cut short."
                    if short
                    else "Remove the extra ones, or quote them."
                )
            )
    named = [index for index, name in enumerate(names) if name]
    keys = [plain_key(names[index]) for index in named]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise ValueError(f"{path} has two columns named {twice[0]!r}. Rename or remove one.")
    cells = {
        names[k]: [
            None if k >= len(row) or row[k].casefold() in MISSING else row[k]
            for row in rows.values()
        ]
        for k in named
    }
    return pd.DataFrame(cells, index=list(rows), dtype=object)


def _is_comment(row: list[str]) -> bool:
    return not any(row[1:]) and bool(re.match(r"[#%].* |```", row[0]))


def _plain_numbers(path: Path, encoding: str, header: Header) -> pd.DataFrame | None:
    """Return the table if pandas can read it and finds numbers in nearly all of its columns."""
    n_skipped, delimiter, names = astuple(header)
    if delimiter == " " or not all(names) or len(set(map(plain_key, names))) < len(names):
        return None
    try:
        cells = pd.read_csv(
            path,
            sep=delimiter,
            encoding=encoding,
            skiprows=n_skipped,
            header=None,
            names=range(len(names)),
            low_memory=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=["", "NaN", "nan", "NA"],
        )
    except ValueError:
        return None
    words = [column for column in cells if not pd.api.types.is_numeric_dtype(cells[column])]
    # pandas takes extra first columns for an index.
    unsure = not isinstance(cells.index, pd.RangeIndex) or cells.empty
    if unsure or len(words) > min(4, len(names) // 3):
        return None
    for column in words:
        cleaned = cells[column].dropna().astype(str).map(_clean)
        cells[column] = cleaned[~cleaned.str.casefold().isin(MISSING)].astype(object)
    cells.columns, cells.index = names, cells.index + n_skipped + 1
    blank = cells.isna().all(axis=1)
    return cells[~blank] if blank.any() else cells
