"""cabsig compare RECORDING: the gateware against its twin, stage by stage."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cabsig.cli.output import notice, print_result, progress

if TYPE_CHECKING:
    from cabsig.sim.compare.stages import StageComparison


def compare_stages(
    file: str, *, vcd: Path | None = None, as_json: bool = False, **options: Any
) -> bool:
    """Takes the options as typed, prints the outcome, and says whether all streams were equal."""
    from cabsig.api import compare
    from cabsig.sim.compare.side_by_side import save_file_of

    with progress("Comparing") as update:
        comparison = compare(file, vcd=vcd, notify=notice, progress=update, **options)
    record = _record(comparison)
    lines = _difference_lines(comparison, record) if comparison.difference else _equal_lines(record)
    if vcd:
        record |= {"vcd": vcd, "gtkw": save_file_of(vcd)}
        lines.append(f"Waveforms are in {vcd}; open {save_file_of(vcd)} in GTKWave.")
    print_result(as_json, record, "\n".join(lines))
    return comparison.difference is None


def _record(comparison: "StageComparison") -> dict[str, Any]:
    from cabsig.models.sampling import SAMPLE_RATE
    from cabsig.sim.formats.waveform.writer import SAMPLE_NS

    first = None
    if difference := comparison.difference:
        sample = difference.time_ns // SAMPLE_NS
        first = {
            "stage": difference.stream,
            "index": difference.index,
            "sample": sample,
            "file_sample": round(sample * comparison.file_rate / SAMPLE_RATE),
            "t": sample / SAMPLE_RATE,
            "kind": difference.kind,
            **difference.fields[0]._asdict(),
            "fields": [field._asdict() for field in difference.fields],
        }
    return {
        "equal": first is None,
        "difference": first,
        "samples": comparison.samples,
        "seconds": comparison.samples / SAMPLE_RATE,
        "stages": len(comparison.items),
        "items": sum(comparison.items.values()),
        "items_by_stage": comparison.items,
        "alsn_carriers": comparison.alsn_carriers,
    }


def _equal_lines(record: dict[str, Any]) -> list[str]:
    lines = [
        f"Gateware and twin are equal: {record['items']:,} items in {record['stages']} stages, "
        f"over {record['samples']:,} samples ({record['seconds']:.3f} s)."
    ]
    if carriers := record["alsn_carriers"]:
        lines.append(f"ALSN carrier setting: {', '.join(carriers)}.")
    return lines


def _difference_lines(comparison: "StageComparison", record: dict[str, Any]) -> list[str]:
    assert comparison.difference
    first = record["difference"]
    place = f"sample {first['sample']} ({first['t']:.6f} s)"
    if first["file_sample"] != first["sample"]:
        place += f", which is sample {first['file_sample']} at the recording's own rate"
    lines = [
        f"The gateware first differs from its twin in stage {first['stage']}, at {place}:",
        f"  {comparison.difference}",
    ]
    if first["kind"] == "missing":
        lines.append("Either this stage did not offer the item, or the next did not take it.")
    return lines
