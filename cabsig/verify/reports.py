"""The results of `cabsig verify` as JUnit XML and as a page."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

from cabsig.sim.formats.files import whole_file, writing
from cabsig.verify.cases import Result
from cabsig.verify.run import Job


def write_junit(
    path: Path, job: Job, results: Sequence[Result], repeats: Mapping[str, str]
) -> None:
    """`repeats` has the command that repeats each case that failed."""
    root, add = ElementTree.Element("testsuites", name="cabsig verify"), ElementTree.SubElement
    counts = {"tests": str(len(results)), "failures": str(len(repeats)), "errors": "0"}
    suite = add(root, "testsuite", counts, name=job.core)
    add(add(suite, "properties"), "property", name="seed", value=str(job.seed))
    for result in results:
        name, time = f"{job.core}.{job.source.top}", f"{result.seconds:.3f}"
        test = add(suite, "testcase", classname=name, name=result.case, time=time)
        if result.difference:
            text = f"Waveform: {result.waveform}\nRepeat it with: {repeats[result.case]}"
            failure = add(test, "failure", message=_legal(result.difference))
            failure.text = _legal(f"{result.difference}\n{text}")
    ElementTree.indent(root)
    with whole_file(path) as partial, writing(path):
        ElementTree.ElementTree(root).write(partial, encoding="utf-8", xml_declaration=True)


def _legal(text: str) -> str:
    """A design may print, and a file's name may hold, what XML cannot."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", text)


def write_report(
    path: Path,
    job: Job,
    results: Sequence[Result],
    repeats: Mapping[str, str],
    remarks: Sequence[str],
) -> None:
    from cabsig.sim.report.page import write_page

    shown = {"job": job, "results": results, "repeats": repeats, "remarks": remarks}
    write_page("verify.html", path, charts={}, data={}, **shown)
