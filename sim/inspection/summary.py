"""An inspection in words, and as JSON."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from cabsig.models.events import Event, message_in_words
from cabsig.models.interface import CHANNEL_TITLES
from cabsig.models.protocol.alsen import SYMBOL_RATE
from cabsig.sim.inspection.faults import level_in_words
from cabsig.sim.inspection.record import TWO_CODES, BandCheck, Dropout, Inspection

FORMAT_VERSION = 1
_MOST_LINES = 12
_SHORTEST_CODE_SECONDS = 2.0


def as_record(inspection: Inspection) -> dict[str, Any]:
    """All but the data for charts."""
    source = inspection.source
    rate = float(source.sample_rate)
    return {
        "version": FORMAT_VERSION,
        "file": source.name,
        "answer": " ".join(line.strip() for line in answer(inspection)),
        "sample_rate": int(rate) if rate.is_integer() else rate,
        "samples": source.samples,
        "channels": source.channels,
        "channel": source.channel,
        "seconds": source.seconds,
        "calibrated": inspection.calibrated,
        "clipped_seconds": inspection.clipped_seconds,
        "impulses": inspection.impulses,
        "carriers": [asdict(carrier) for carrier in inspection.carriers],
        "alsn": [asdict(timing) for timing in inspection.alsn],
        "alsen": inspection.alsen and asdict(inspection.alsen),
        "cdma": inspection.cdma and asdict(inspection.cdma),
        "mains": inspection.mains and asdict(inspection.mains),
        "bands": [asdict(band) for band in inspection.bands],
        "messages": [
            {"t": event.t, "channel": event.channel, "message": event.message}
            for event in inspection.events
        ],
        "dropouts": [asdict(dropout) for dropout in inspection.dropouts],
        "mixtures": [{**asdict(each), "cause": TWO_CODES} for each in inspection.mixtures],
    }


def answer(inspection: Inspection) -> list[str]:
    """Whether the recording decodes, and if not, why."""
    dropouts = inspection.dropouts
    decoded = sorted({event.channel for event in inspection.events})
    troubled = {dropout.channel for dropout in dropouts}
    troubled |= {mixture.channel for mixture in inspection.mixtures}
    lines = [f"{CHANNEL_TITLES[c]} decodes with no dropout." for c in decoded if c not in troubled]
    if len(dropouts) > 2:
        causes = Counter(dropout.cause for dropout in dropouts).most_common()
        lines.append(f"{len(dropouts)} dropouts: {', '.join(f'{n} {c}' for c, n in causes)}.")
    for dropout in dropouts[:_MOST_LINES]:
        lines += [f"{_headline(dropout)}: {dropout.cause}.", f"  {dropout.evidence}"]
    lines += _more(len(dropouts))
    remarks = mixture_remarks(inspection)
    lines += remarks[:_MOST_LINES] + _more(len(remarks))
    if not lines and inspection.source.seconds < _SHORTEST_CODE_SECONDS:
        lines.append("No message: the recording is too short. Record 10 s or more.")
    elif not lines:
        lines.append("No message, and no cab signal was recognised.")
        if hindrances := _hindrances(inspection):
            lines.append(f"  If there is one, it may be hidden by {' or '.join(hindrances)}.")
    for band in inspection.bands:
        if band.exceeded:
            lines.append(
                f"Interference in {_name(band)} is over its limit of {band.limit:.1f} A: "
                f"{level_in_words(band.level, True)} at {band.t:.1f} s."
            )
    return lines


def mixture_remarks(inspection: Inspection) -> list[str]:
    """What the dropouts leave unsaid of two codes at once, and any third that the receiver gave."""
    said = {dropout.evidence for dropout in inspection.dropouts}
    lines = []
    for each in inspection.mixtures:
        if each.evidence not in said:
            lines.append(
                f"{CHANNEL_TITLES[each.channel]} has {TWO_CODES} from about {each.t:.0f} to "
                f"{each.until:.0f} s. {each.evidence}"
            )
        for event in inspection.events:
            during = event.channel == each.channel and each.t + 2 < event.t < each.until
            if during and each.codes and event.message not in (None, *each.codes):
                lines.append(
                    f"The receiver gave {message_in_words(event.channel, event.message)} at "
                    f"{event.t:.1f} s, which is neither of the two."
                )
    return lines


def _hindrances(inspection: Inspection) -> list[str]:
    found = []
    if inspection.clipped_seconds > inspection.source.seconds / 10:
        found.append(f"clipping ({inspection.clipped_seconds:.3g} s)")
    if inspection.impulses > inspection.source.seconds:
        found.append(f"impulses ({inspection.impulses})")
    for band in inspection.bands:
        if band.level > band.limit / 4:
            found.append(f"{level_in_words(band.level, inspection.calibrated)} in {_name(band)}")
    return found


def details(inspection: Inspection) -> list[str]:
    """The measurements, a line each."""

    def words(level: float) -> str:
        return level_in_words(level, inspection.calibrated)

    source = inspection.source
    channels = f"channel {source.channel} of {source.channels}" if source.channels > 1 else "mono"
    rows = [
        (
            "File",
            f"{source.name}: {source.samples} samples at {source.sample_rate:.10g} Hz "
            f"({source.seconds:.6g} s), {channels}",
        )
    ]
    if not inspection.calibrated and inspection.bands:
        rows.append(("", "no --scale: levels are relative, and limits are not checked"))
    if inspection.clipped_seconds:
        rows.append(("Clipped", f"for {inspection.clipped_seconds:.3g} s in all"))
    if inspection.impulses:
        rows.append(("Impulses", str(inspection.impulses)))
    for carrier in inspection.carriers:
        found = f"{words(carrier.level)} at {carrier.hz:.2f} Hz, for about {carrier.seconds:.0f} s"
        rows.append((CHANNEL_TITLES[carrier.channel], found))
        rows += [("", line) for line in _quality(inspection, carrier.channel, carrier.nominal_hz)]
    if mains := inspection.mains:
        strongest = sorted(mains.harmonics, key=mains.harmonics.__getitem__)[-6:]
        levels = (f"×{order} {words(mains.harmonics[order])}" for order in sorted(strongest))
        rows.append(("Mains", f"{mains.hz:.2f} Hz: {', '.join(levels)}"))
    for place, band in enumerate(inspection.bands):
        text = f"{_name(band):<10}  {words(band.level):>9}"
        if band.exceeded is not None:
            text += f"  {'OVER' if band.exceeded else 'within'} the limit of {band.limit:.1f} A"
        rows.append(("" if place else "Interference", text))
    for place, event in enumerate(inspection.events[:_MOST_LINES]):
        rows.append(("" if place else "Messages", _event(event)))
    rows += [("", line) for line in _more(len(inspection.events))]
    return [f"{title:<14}{text}" for title, text in rows]


def _quality(inspection: Inspection, channel: str, hz: float) -> list[str]:
    if channel == "alsen" and (alsen := inspection.alsen):
        return [
            f"phase error {alsen.phase_error_deg:.1f}° rms, margin {alsen.margin_deg:.0f}° of 45°, "
            f"{alsen.symbol_rate:.2f} baud (nominal {SYMBOL_RATE:.2f})"
        ]
    if channel == "cdma" and (cdma := inspection.cdma):
        return [
            f"correlation peak {cdma.peak:.2f} at row {cdma.row}, command {cdma.command}; "
            f"next best {cdma.next_peak:.2f}"
        ]
    lines = []
    for timing in inspection.alsn:
        if timing.carrier == hz:
            cycles = f"{timing.cycles} cycle{'s' * (timing.cycles > 1)}"
            lines += [
                f"pulse, gap, …  {' '.join(f'{s:.2f}' for s in timing.measured)} s  ({cycles})",
                f"nominal        {' '.join(f'{s:.2f}' for s in timing.nominal)} s  "
                f"({timing.transmitter} {timing.code})",
            ]
    return lines


def _headline(dropout: Dropout) -> str:
    title = CHANNEL_TITLES[dropout.channel]
    if dropout.had_message:
        back = "" if dropout.until is None else f" and was back at {dropout.until:.1f} s"
        return f"{title} dropped out at {dropout.t:.1f} s{back}"
    until = "" if dropout.until is None else f" until {dropout.until:.1f} s"
    return f"{title} is there from about {dropout.t:.0f} s, but does not decode{until}"


def _event(event: Event) -> str:
    message = ", ".join(f"{key} {value}" for key, value in (event.message or {}).items())
    return f"{event.t:8.2f} s  {CHANNEL_TITLES[event.channel]:<6}  {message or 'no message'}"


def _name(band: BandCheck) -> str:
    return f"{band.low_hz:g}–{band.high_hz:g} Hz"


def _more(count: int) -> list[str]:
    return [f"… and {count - _MOST_LINES} more; --json has them all."] * (count > _MOST_LINES)
