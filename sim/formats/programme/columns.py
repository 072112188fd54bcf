"""The columns of a sorting programme: their headings, and what their cells may hold."""

import os
import re
from dataclasses import dataclass

from cabsig.models.errors import CabsigError
from cabsig.models.railway.programme import RUNNERS
from cabsig.sim.formats.delimited import SPREADSHEET_ERROR
from cabsig.sim.formats.spreadsheet import Table, parse_table
from cabsig.sim.formats.text import read_text

_MOST_BYTES = 1 << 22
_MOST_ROWS = 30_000
_LONGEST_NAME = 100


def _headings(nouns: str, forms: str = "{}") -> tuple[str, ...]:
    return tuple(form.format(noun) for form in forms.split(",") for noun in nouns.split(","))


_NUMBERED = "{},{} no,{} nr,{} number,{} id,номер {}"
_COUNTED = (
    "{} count,number of {},no of {},num {},n {},"
    "количество {},количество {} шт,кол-во {},кол-во {} шт,кол {},число {},кількість {}"
)
_TRACKS = "track,пути,путь,колії,колія"
_WAGONS = "wagons,wagon,cars,car,вагонов,вагонів,ваг"
_AXLES = "axles,axle,осей,оси,осі,осность,вісність"
_MASSES = "tonnes,tons,mass,weight,масса,вес,маса,вага,брутто"
_EACH = "{} per wagon,{} per car,{} each,wagon {},{} вагона,{} вагону,{} на вагон"
_TOTAL = "{} per cut,total {},cut {},{} total,{} отцепа,{} відчепа,{} відчепу,всего {}"


def _in_tonnes(forms: str) -> tuple[str, ...]:
    return _headings(",".join(_headings(_MASSES, forms)), "{},{} t,{} т,{} tonnes,{} тонн,{} тн")


# Where a file has several that fit, the one that names the destination is best.
_REQUIRED = {
    "track": _headings(
        _TRACKS + ",сортировочный путь,сортувальна колія",
        "destination {},target {},planned {},to {},sorting {},{} назначения,{} призначення,"
        + _NUMBERED
        + ",classification {},на {}",
    )
    + _headings("destination,dest,route,to,road,siding,маршрут,назначение,призначення")
}
_OPTIONAL = {
    "train": _headings("train,поезд,поезда,состав,состава,поїзд,поїзда,потяг,потяга", _NUMBERED),
    "cut": _headings("cut,отцеп,отцепа,відчеп,відчепа,відчепу", _NUMBERED),
    "wagon": _headings("wagon,car,waggon,vehicle,вагон,вагона,вагону", _NUMBERED + ",{} name")
    + _headings("wagon numbers,car numbers,номера вагонов,номери вагонів"),
    "wagons": _headings(_WAGONS, _COUNTED)
    + _headings(
        "wagons,cars,вагонов,вагонів,вагоны,вагони", "{},{} in cut,{} в отцепе,{} у відчепі"
    )
    + _headings("count,quantity,qty,количество,кол-во,кількість"),
    "axles": _headings(_AXLES, _COUNTED + ",{}"),
    "axles per wagon": _headings(_AXLES, _EACH),
    "axles per cut": _headings(_AXLES, _TOTAL),
    "tonnes": _in_tonnes("{},gross {},{} брутто"),
    "tonnes per wagon": _in_tonnes(_EACH),
    "tonnes per cut": _in_tonnes(_TOTAL),
    "kilograms": _headings(_MASSES, "{} kg,gross {} kg,{} кг,{} брутто кг"),
    "runner": _headings("rolling,runner type,бегун,бігун,ходовые свойства,ходові властивості"),
}
_RUNNER_WORDS = (
    "good,хороший,хор,х,ох,добрий,гарний",
    "average,normal,medium,средний,ср,с,середній",
    "bad,poor,плохой,пл,п,оп,поганий",
)
_RUNNER_OF = {
    word: runner
    for runner, words in zip(RUNNERS, _RUNNER_WORDS, strict=True)
    for word in words.split(",")
}
_EMPTY = {"-", "–", "—"}
_TOTAL_WORD = re.compile(r"((sub|grand )?totals?|sum|итого|всего|разом|[ув]сього)\b", re.IGNORECASE)
# The ways in which a spreadsheet is made to keep leading zeros.
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*)""")
_WHOLE_WITH_DECIMALS = re.compile(r"(\d+)[.,]0{1,2}")
_ROUNDED = re.compile(rf"\d[.,]\d+e\+\d+|{SPREADSHEET_ERROR}|###+", re.IGNORECASE)
_NAMED_TRACK = re.compile(r"(?:track|путь|колія|[tт№#])\.?\s*(\d+)|(\d+)\s*(?:путь|колія)", re.I)
_FULL_NUMBER = re.compile(r"\d{5,}")


@dataclass(frozen=True)
class Row:
    """One row of a programme. A column that the file lacks reads as empty."""

    table: Table
    index: int

    def fault(self, column: str, cause: str) -> CabsigError:
        return self.table.fault(self.index, cause, column=column)

    @property
    def line(self) -> int:
        return self.table.lines[self.index]

    def text(self, column: str) -> str:
        cell = self.table.columns[column][self.index] if column in self.table.columns else ""
        if found := _KEPT_AS_TEXT.fullmatch(cell) or _WHOLE_WITH_DECIMALS.fullmatch(cell):
            cell = "".join(found.groups("")).strip()
        if column == "track" and (found := _NAMED_TRACK.fullmatch(cell)):
            cell = "".join(found.groups(""))
        return "" if cell in _EMPTY else cell

    def number(self, column: str, text: str | None = None) -> float | None:
        text = self.text(column) if text is None else text
        value = self.table.number(text)
        if text and value is None:
            raise self.fault(column, f"should be a number, not {text!r:.40}")
        return value

    def whole(self, column: str, most: int, what: str) -> int | None:
        value = self.number(column)
        if value is not None and not (1 <= value <= most and value.is_integer()):
            raise self.fault(column, f"{what} 1 to {most}, not {self.text(column)!r:.40}")
        return None if value is None else int(value)

    def names(self) -> list[str]:
        """The wagons' numbers. A cell may list several."""
        text = self.text("wagon")
        if _ROUNDED.fullmatch(text):
            raise self.fault(
                "wagon", f"the spreadsheet lost this number ({text:.40}); format the column as text"
            )
        parts = re.split(r"[\s,;]+", text.strip(",;"))
        if not all(map(is_full_number, parts)):
            parts = [" ".join(text.split())] if text else []
        if any(len(part) > _LONGEST_NAME for part in parts):
            raise self.fault("wagon", f"is over {_LONGEST_NAME} characters long")
        return parts

    def runner(self) -> str | None:
        text = self.text("runner")
        runner = _RUNNER_OF.get(re.sub(r"\W*(runner|бегун|бігун)?$", "", text.casefold()))
        if text and runner is None:
            raise self.fault("runner", f"should be one of {', '.join(RUNNERS)}, not {text!r:.40}")
        return runner


def is_full_number(name: str) -> bool:
    """Whether a name is long enough to be one wagon's own number."""
    return bool(_FULL_NUMBER.fullmatch(name))


def read_rows(path: str | os.PathLike[str]) -> list[Row]:
    """The rows that say something of a wagon or a cut, without those that add them up."""
    text = read_text(path, most_bytes=_MOST_BYTES)
    table = parse_table(text, path, required=_REQUIRED, optional=_OPTIONAL)
    if len(table.lines) > _MOST_ROWS:
        raise table.fault(_MOST_ROWS, f"a programme has at most {_MOST_ROWS} rows")
    unread = [name for n, name in enumerate(table.headings) if n not in table.places.values()]
    if not {"wagon", "wagons"} & set(table.columns) and any(unread):
        # One of those may be the count, and each row would pass for a single wagon.
        raise CabsigError(
            f"{path}: needs a column headed wagon (its number) or wagons (how many); "
            f"these headings are not known: {', '.join(filter(None, unread))!r:.100}"
        )
    if "wagon" not in table.columns and _lists_numbers(table.columns.get("wagons", [])):
        table.columns["wagon"] = table.columns.pop("wagons")
        table.places["wagon"] = table.places.pop("wagons")
    rows = (Row(table, index) for index in range(len(table.lines)))
    return [row for row in rows if any(map(row.text, table.columns)) and not _is_total(row)]


def _lists_numbers(cells: list[str]) -> bool:
    """Under "Wagons" or "№ вагонов" stand either counts or the wagons' numbers."""
    return 2 * sum(bool(_FULL_NUMBER.search(cell)) for cell in cells) > sum(map(bool, cells))


def _is_total(row: Row) -> bool:
    named = any(_TOTAL_WORD.match(row.text(column)) for column in row.table.columns)
    return named and row.table.number(row.text("track")) is None
