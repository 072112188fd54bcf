"""A find on disk: its recording, and beside it a JSON file that says what is in it."""

import json
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cabsig.models.sampling import FULL_SCALE_AMPERES, REPORT_SAMPLES, SAMPLE_MIN, SAMPLE_RATE
from cabsig.sim.campaigns.hazards.channels import SEARCHED
from cabsig.sim.campaigns.hazards.search import Find, receive
from cabsig.sim.formats.files import whole_text_file, writing
from cabsig.sim.formats.recording.writer import sound_writer

FORMAT = 1


def save_find(find: Find, folder: Path) -> dict[str, Any]:
    """Writes both files, and returns what the second holds."""
    target, mixture = find.target, find.mixture
    how = "climbed" if find.climbed else "drawn"
    name = f"{target.channel}-{target.decider}-{target.family}-{target.seed}-{how}-{find.number}"
    path = folder / f"{name}.flac"
    options = SEARCHED[target.channel].deciders[target.decider]
    command = None
    if options is not None:
        words = ["cabsig", "decode", str(path), "--scale", f"{FULL_SCALE_AMPERES:g}"]
        command = shlex.join(words + options.format(setting=mixture.setting).split())
    shown, _ = receive(target, mixture)
    record = {
        **target._asdict(),
        "run": find.number,
        "climbed": find.climbed,
        "sent": find.messages(mixture.sent(target.channel)),
        "wrong": [
            {"t": (int(np.argmax(shown == n)) + 1) * REPORT_SAMPLES / SAMPLE_RATE, "message": m}
            for n, m in zip(find.wrong, find.messages(find.wrong), strict=True)
        ],
        "more_permissive": find.permissive,
        "mixture": asdict(mixture),
        "recording": str(path),
        "command": command,
        "format": FORMAT,
    }
    recording = mixture.recording(target.seconds)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with sound_writer(path, SAMPLE_RATE, len(recording)) as write:
        write(recording / -SAMPLE_MIN)
    with whole_text_file(path.with_suffix(".json")) as file, writing(path.with_suffix(".json")):
        json.dump(record, file, indent=1)
    return record
