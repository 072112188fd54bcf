"""The sorting programme as a spreadsheet saves it: a row for each wagon, or for each cut."""

import os
import re
from collections.abc import Iterator
from itertools import count, dropwhile, pairwise

from cabsig.models.errors import CabsigError
from cabsig.models.railway.programme import Programme, Task, Wagon
from cabsig.sim.formats.programme.columns import Row, is_full_number, read_rows
from cabsig.sim.formats.programme.loads import CutRows, axles_of, cells_of, row_wagons, tonnes_of

MOST_CUT_WAGONS = 63  # all that the crest counter can report
MOST_WAGONS = 20_000


def read_programme(path: str | os.PathLike[str], tracks: int) -> tuple[Programme, ...]:
    """The trains of a CSV file, for a yard of so many tracks."""
    rows = _without_sum(_without_notes(read_rows(path)))
    if not rows:
        raise CabsigError(f"{path}: has no wagons under its headings")
    _check_blanks(rows)
    trains = [_cuts(train, tracks) for train in _trains(rows)]
    total = 0
    for train in trains:
        places = count(1)
        for cut in train:
            cut.names = _names(cut, places)
            total += len(cut.names)
            if total > MOST_WAGONS:
                raise cut.rows[0].fault("", f"a programme holds at most {MOST_WAGONS} wagons")
        _check_numbers(train)
    tasks = _tasks([cut for train in trains for cut in train])
    return tuple(tuple(next(tasks) for _ in train) for train in trains)


def _without_notes(rows: list[Row]) -> list[Row]:
    """Words below the table, such as a signature, unless they may be a wagon's name."""
    numbered = _wagons_are_numbered(rows)

    def is_note(row: Row) -> bool:
        figures = any(letter.isdigit() for name in row.table.columns for letter in row.text(name))
        return not (figures or row.text("track")) and (numbered or not row.text("wagon"))

    return list(dropwhile(is_note, reversed(rows)))[::-1]


def _wagons_are_numbered(rows: list[Row]) -> bool:
    return all(row.text("wagon")[:1].isdigit() for row in rows if row.text("track"))


def _without_sum(rows: list[Row]) -> list[Row]:
    """A last row that only adds up a column is no cut, whichever column holds its label."""
    if len(rows) < 2 or any(map(rows[-1].text, ("track", "cut", "wagon"))):
        return rows
    table = rows[0].table
    for column in table.columns:
        *values, last = (table.number(row.text(column)) or 0 for row in rows)
        if last and sum(map(bool, values)) > 1 and abs(sum(values) - last) < 1:
            return rows[:-1]
    return rows


def _check_blanks(rows: list[Row]) -> None:
    """With neither cut nor track, a row is under merged cells, unless the file has none."""
    column = "cut" if any(row.text("cut") for row in rows) else "track"
    repeats = any(
        row.text(column)
        and (row.text(column), row.text("train")) == (above.text(column), above.text("train"))
        for above, row in pairwise(rows)
    )
    numbered = _wagons_are_numbered(rows)
    in_full = numbered and all(is_full_number(row.names()[0]) for row in rows if row.text("track"))
    for row in rows:
        if row.text("cut") or row.text("track"):
            continue
        # Nor may a note or a subtotal among the rows pass for a wagon.
        name = next(iter(row.names()), "")
        unlike = not is_full_number(name) if in_full else numbered and not name[:1].isdigit()
        if repeats or not name or unlike:
            raise row.fault("track", "is empty; give the track, or delete the row")


def _trains(rows: list[Row]) -> list[list[Row]]:
    trains: dict[str, list[Row]] = {}
    name = ""
    for row in rows:
        if row.text("train") not in ("", name):
            name = row.text("train")
            if name in trains:
                raise row.fault("train", f"train {name!r:.40} comes again; keep its rows together")
        trains.setdefault(name, []).append(row)
    return list(trains.values())


def _cuts(rows: list[Row], tracks: int) -> list[CutRows]:
    cuts: list[CutRows] = []
    labels: dict[str, CutRows] = {}
    labelled = any(row.text("cut") for row in rows)
    for row in rows:
        track = row.whole("track", tracks, "the yard has tracks")
        label, last = row.text("cut"), cuts[-1] if cuts else None
        if label in labels and labels[label] is not last:
            raise row.fault("cut", f"cut {label!r:.40} comes again; keep its rows together")
        if last and _out_of_order(last.rows[0].text("cut"), label):
            raise row.fault("cut", f"cut {label} follows a later one; sort the rows by their cuts")
        if last is None or _begins_cut(row, track, last, labelled):
            if track is None:
                raise row.fault("track", "is empty; a cut needs its track")
            cuts.append(CutRows(track, [row]))
            if label:
                labels[label] = cuts[-1]
        elif track in (None, last.track):
            last.rows.append(row)
        else:
            raise row.fault(
                "track",
                f"is {track}, but the cut that begins on line {last.rows[0].line} goes to track "
                f"{last.track}; give this row a cut of its own",
            )
    return cuts


def _out_of_order(*labels: str) -> bool:
    """If so, either the rows or the numbers may give the order of humping."""
    numbers = [int(label) for label in labels if re.fullmatch(r"\d{1,9}", label)]
    return numbers != sorted(numbers)


def _begins_cut(row: Row, track: int | None, last: CutRows, labelled: bool) -> bool:
    if labelled:
        return row.text("cut") not in ("", last.rows[0].text("cut"))
    if _is_whole_cut(row):
        return True
    return track is not None and (track != last.track or _is_whole_cut(last.rows[0]))


def _is_whole_cut(row: Row) -> bool:
    return bool(row.text("wagons")) or len(row.names()) > 1


def _names(cut: CutRows, places: Iterator[int]) -> list[str]:
    """A wagon with no number is called by its place in the train."""
    first = cut.rows[0]
    names = [name for row in cut.rows for name in row.names() or [""]]
    for row in cut.rows:
        stated = row.whole("wagons", MOST_CUT_WAGONS, "the wagons of a cut number")
        if stated and len(names) == 1 < stated:
            # A list of cuts often gives one number, by which the uncoupler finds the place.
            names = [names[0] and f"{names[0]} ({n + 1} of {stated})" for n in range(stated)]
        elif stated and stated != len(names) and (len(cut.rows) == 1 or not _counts_rows(cut)):
            raise row.fault("wagons", f"says {stated}, but the cut lists {len(names)}")
    if "wagons" in first.table.columns and not (first.text("wagons") or first.text("wagon")):
        raise first.fault("wagons", "is empty; say how many wagons the cut has")
    if len(names) > MOST_CUT_WAGONS:
        raise first.fault("track", f"begins a cut of over {MOST_CUT_WAGONS} wagons; divide it")
    return [name or str(place) for name, place in zip(names, places, strict=False)]


def _counts_rows(cut: CutRows) -> bool:
    return all(row.number("wagons") == row_wagons(row) for row in cut.rows)


def _check_numbers(train: list[CutRows]) -> None:
    lines: dict[str, int] = {}
    for row in (row for cut in train for row in cut.rows):
        for name in filter(is_full_number, row.names()):
            if name in lines:
                raise row.fault("wagon", f"wagon {name} is on line {lines[name]} too")
            lines[name] = row.line


def _tasks(cuts: list[CutRows]) -> Iterator[Task]:
    axles = axles_of(cuts)
    tonnes = tonnes_of(cuts, axles)
    runners = [[Wagon.runner] * len(cut.names) for cut in cuts]
    for number, row, wagons in cells_of(cuts, "runner"):
        runners[number][wagons] = [row.runner() or Wagon.runner] * len(runners[number][wagons])
    for cut, counts, masses, kinds in zip(cuts, axles, tonnes, runners, strict=True):
        wagon_rows = zip(cut.names, counts, masses, kinds, strict=True)
        yield Task(
            track=cut.track,
            wagons=tuple(
                Wagon(name=name, axles=int(axle_count), tonnes=mass, runner=runner)
                for name, axle_count, mass, runner in wagon_rows
            ),
        )
