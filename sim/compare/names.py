"""Which signal of one dump is which signal of the other."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import groupby
from operator import itemgetter

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.histories import ValueHistory
from cabsig.sim.formats.waveform.dump import (
    UNKNOWN,
    Dump,
    DumpSignal,
    is_levels,
    parse_value,
    without_range,
)
from cabsig.sim.formats.waveform.wellen import UNRELIABLE

Key = tuple[str, ...]
Pair = tuple[str, str]

_MOST_TIES = 10_000


@dataclass
class Matching:
    pairs: list[Pair] = field(default_factory=list)
    ambiguous: list[Pair] = field(default_factory=list)
    scopes: list[Pair] = field(default_factory=list)
    only_a: list[str] = field(default_factory=list)
    only_b: list[str] = field(default_factory=list)
    gave_up: bool = False  # Too many scopes fitted equally well to go through them.


def matches(name: str, globs: Iterable[str]) -> bool:
    """Whether a glob fits the name or its end, or spells out a scope or an array that holds it."""
    full = _dotted(name)
    for glob in globs:
        text = _dotted(without_range(glob))
        pattern = text.replace("[", "[[]")  # Brackets are indices here, not sets of characters.
        if fnmatchcase(full, pattern) or f".{text}." in f".{full}" or f".{text}[" in f".{full}":
            return True
        end = full if "." in text else full.rpartition(".")[2]
        if fnmatchcase(f".{end}", f"*.{pattern}"):
            return True
    return False


def find_signal(dump: Dump, name: str) -> str | None:
    """The signal with this name, or else the one whose name ends so."""
    if name in dump.signals:
        return name
    key = _key(without_range(name))
    found = [full for full in dump.signals if _key(full) == key] or [
        full for full in dump.signals if _key(full)[-len(key) :] == key
    ]
    if not alike(dump, found):
        raise CabsigError(f"{dump.name}: {name} could be {some(found)}; give the full name")
    return found[0] if found else None


def some(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def join_bits(dump: Dump, other: Dump) -> None:
    """Makes one vector of `q[2]`, `q[1]`, `q[0]` where the other dump has only a `q`."""
    leaves = {_key(name)[-1] for name in other.signals}
    buses: dict[str, dict[int, str]] = defaultdict(dict)
    for name, trace in dump.signals.items():
        bit = re.fullmatch(r"(.+)\[([0-9]{1,7})\]", name)
        if bit and trace.width == 1 and _holds_levels(trace):
            buses[bit[1]][int(bit[2])] = name
    for name, bits in buses.items():
        leaf = _key(name)[-1]
        whole = max(bits) == len(bits) - 1 and name not in dump.signals
        if whole and leaf in leaves and f"{leaf}[0]" not in leaves:
            dump.signals[name] = _joined([dump.signals.pop(bits[i]) for i in sorted(bits)[::-1]])


def drop_indices(dump: Dump, other: Dump) -> None:
    """Makes `d` of a lone `d[7:4]` or `d[5]` where `other` has a `d`, and no way to tell more."""
    if other.format not in ("FST", "GHW"):
        return
    leaves = {_key(name)[-1] for name in other.signals}
    stems = {name: re.sub(r"\[-?[0-9]+(:-?[0-9]+)?\]$", "", name) for name in dump.signals}
    counts = Counter(stems.values())
    for name, stem in stems.items():
        if counts[stem] == 1 and _key(stem)[-1] in leaves and _key(name)[-1] not in leaves:
            dump.signals[stem] = dump.signals.pop(name)


def match_names(
    a: Dump, b: Dump, renames: Mapping[str, str], wanted: Callable[..., bool]
) -> Matching:
    """Pairs by `renames`, then by full name, then scope with scope, the best fit first.

    `wanted` is asked about a pair's two names, or a lone signal's one. It is applied after the
    pairing, so that a filter may use the names of either file.
    """
    matching = Matching()
    left, right = _Pool(a), _Pool(b)

    def accept(pairs: list[Pair]) -> None:
        matching.pairs += [pair for pair in pairs if wanted(*pair)]
        left.take(name for name, _ in pairs)
        right.take(name for _, name in pairs)

    for name_a, name_b in sorted(renames.items(), key=lambda pair: -len(_key(pair[0]))):
        accept(_renamed(left, right, name_a, name_b))
    # One renamed signal says nothing about its neighbours, which must still find their partners.
    left.used_scopes.clear()
    right.used_scopes.clear()
    accept([(name, name) for name in left.free if name in right.free])
    while scopes := _best_scopes(left, right):
        if len(scopes) > _MOST_TIES:
            matching.gave_up = any(map(wanted, left.free)) and any(map(wanted, right.free))
            break
        candidates = [pair for pairs in scopes.values() for pair in pairs]
        chosen = [pair for pair in dict.fromkeys(candidates) if wanted(*pair)]
        doubtful = _doubtful(a, b, chosen)
        matching.ambiguous += [pair for pair in chosen if pair in doubtful]
        # Where a signal's partners are all alike, one of them will do.
        partners: dict[str, str] = {}
        for name_a, name_b in (pair for pair in chosen if pair not in doubtful):
            partners.setdefault(name_a, name_b)
        matching.pairs += partners.items()
        unnamed = set(partners.items())
        for scope, pairs in scopes.items():
            if unnamed.intersection(pairs):
                matching.scopes.append(scope)
                unnamed.difference_update(pairs)
        left.take(name for name, _ in candidates)
        right.take(name for _, name in candidates)
    matching.only_a = [name for name in left.untaken() if wanted(name)]
    matching.only_b = [name for name in right.untaken() if wanted(name)]
    return matching


class _Pool:
    """The signals of one dump that have no partner yet."""

    def __init__(self, dump: Dump) -> None:
        self.dump = dump
        self.keys = {name: _key(name) for name in dump.signals}
        self.free = dict(self.keys)
        self.used_scopes: set[Key] = set()
        self._taken: set[str] = set()

    def take(self, names: Iterable[str]) -> None:
        for name in names:
            self._taken.add(name)
            self.free.pop(name, None)
            key = self.keys[name]
            self.used_scopes.update(key[:depth] for depth in range(len(key)))

    def untaken(self) -> list[str]:
        return [name for name in self.keys if name not in self._taken]

    def subtrees(self) -> list[tuple[Key, dict[Key, str]]]:
        """Each scope with the free signals below it by relative name, the fullest first."""
        trees: dict[Key, dict[Key, str]] = defaultdict(dict)
        for name, key in self.free.items():
            for depth in range(len(key)):
                trees[key[:depth]][key[depth:]] = name
        return sorted(trees.items(), key=lambda tree: -len(tree[1]))

    def claim_scope(self, name: str) -> dict[Key, str]:
        """The signals below a scope that the user named. They are then no longer guessed at."""
        scope = _key(name) if name else ()
        known = {key[:depth] for key in self.keys.values() for depth in range(len(key))}
        if scope not in known:
            ends = sorted(key for key in known if key[-len(scope) :] == scope)
            if len(ends) > 1:
                choices = some(".".join(key) for key in ends)
                raise CabsigError(f"{self.dump.name}: {name} could be {choices}; name it in full")
            if not ends:
                return {}
            scope = ends[0]
        below = {k[len(scope) :]: n for n, k in self.keys.items() if k[: len(scope)] == scope}
        for signal in below.values():
            self.free.pop(signal, None)
        return {key: signal for key, signal in below.items() if signal not in self._taken}


def _renamed(left: _Pool, right: _Pool, name_a: str, name_b: str) -> list[Pair]:
    signal_a, signal_b = find_signal(left.dump, name_a), find_signal(right.dump, name_b)
    if signal_a and signal_b:
        return [(signal_a, signal_b)]
    below_a, below_b = left.claim_scope(name_a), right.claim_scope(name_b)
    pairs = [(name, below_b[key]) for key, name in below_a.items() if key in below_b]
    sides = (left, name_a, signal_a or below_a), (right, name_b, signal_b or below_b)
    for pool, name, found in sides:
        if not found:
            raise CabsigError(f"{pool.dump.name}: --map finds no signal or scope {name!r} in it")
    if not pairs:
        raise CabsigError(f"--map {name_a}={name_b} pairs nothing: no name is below both")
    return pairs


def _best_scopes(left: _Pool, right: _Pool) -> dict[Pair, list[Pair]]:
    """The pairs of scopes with the most names in common, and the signals that each would pair."""
    best = 1
    found: dict[Pair, list[Pair]] = {}
    trees_b = right.subtrees()
    for scope_a, below_a in left.subtrees():
        for scope_b, below_b in trees_b:
            if min(len(below_a), len(below_b)) < best + (len(found) > _MOST_TIES):
                break
            # Two scopes that both have partners elsewhere are not each other.
            if scope_a in left.used_scopes and scope_b in right.used_scopes:
                continue
            common = len(below_a.keys() & below_b.keys())
            if common > best:
                best, found = common, {}
            if common == best and len(found) <= _MOST_TIES:
                found[".".join(scope_a), ".".join(scope_b)] = [
                    (name, below_b[key]) for key, name in below_a.items() if key in below_b
                ]
    return found


def _doubtful(a: Dump, b: Dump, pairs: list[Pair]) -> set[Pair]:
    """The pairs in which the choice of partner could change the answer."""
    for_a, for_b = defaultdict(list), defaultdict(list)
    for name_a, name_b in pairs:
        for_a[name_a].append(name_b)
        for_b[name_b].append(name_a)
    sure_a = {name for name, partners in for_a.items() if alike(b, partners)}
    sure_b = {name for name, partners in for_b.items() if alike(a, partners)}
    return {pair for pair in pairs if pair[0] not in sure_a or pair[1] not in sure_b}


def alike(dump: Dump, names: list[str]) -> bool:
    """Whether these signals have one width and one history."""
    traces = [dump.signals[name] for name in names]
    return all(
        trace.width == traces[0].width
        and ValueHistory(*trace.columns()) == ValueHistory(*traces[0].columns())
        for trace in traces[1:]
        if trace is not traces[0]
    )


def _holds_levels(trace: DumpSignal) -> bool:
    return all(value in (0, 1) or is_levels(value) for value in set(trace.columns()[1].tolist()))


def _joined(bits: list[DumpSignal]) -> DumpSignal:
    kind = UNRELIABLE if any(bit.kind == UNRELIABLE for bit in bits) else "wire"
    vector = DumpSignal(len(bits), kind)
    levels = [UNKNOWN] * len(bits)
    changes = sorted(
        (step, place, value if isinstance(value, str) else str(int(value)))
        for place, bit in enumerate(bits)
        for step, value in zip(*(column.tolist() for column in bit.columns()), strict=True)
    )
    for step, together in groupby(changes, itemgetter(0)):
        for _, place, level in together:
            levels[place] = level
        vector.set(step, parse_value("".join(levels)))
    return vector


def _dotted(name: str) -> str:
    """Tools write `a/b` for `a.b`, and `mem(3)` for `mem[3]`."""
    return re.sub(r"\(([0-9]+)\)", r"[\1]", name).replace("/", ".").removeprefix(".")


def _key(name: str) -> Key:
    return tuple(_dotted(name).split("."))
