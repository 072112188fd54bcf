"""The reference pages that `make docs` fills from the source."""

import pytest

from scripts.reference import GENERATED, on_page_markdown, on_post_page
from tests.manual import ROOT

# Written from the commands' contract, the exported ports, the DBC file and the scenario format.
EXPECTED = {
    "commands": ["## generate alsn\n", "| `--scale A` | Amperes of rail current"],
    "cores": ["Module `cabsig_phase_counter`", "word.alsen.kk", "[4:1]"],
    "can-frames": ["Identifier 0x050, 8 bytes", "| `aspect` | 40 | 4 |", "2 = red-yellow"],
    "scenario-keys": [
        "| `seconds` | number, from 1, up to 14400 | **needed** |",
        '| `weather` | `wet`, `damp`, `dry`, `frozen` | `"dry"` |',
        "| `kick_amperes` | number, from 0,",
        "| `line` | table, as `line` of a trip |",
        "### `line.signals`",
    ],
    "python": ["::: cabsig.api.decode\n", "::: cabsig.hdl.cores.make_core"],
}


@pytest.mark.parametrize("name", GENERATED)
def test_a_page_is_filled_from_the_source(name):
    committed = (ROOT / f"docs/reference/{name}.md").read_text(encoding="utf-8")
    filled = on_page_markdown(committed)
    assert [text for text in EXPECTED[name] if text not in filled or text in committed] == []


@pytest.mark.parametrize(
    "tag", ['<script src="https://example.org/a.js">', '<link rel="x" href="//example.org/font">']
)
def test_a_page_may_link_to_the_outside_but_load_nothing_from_it(tag):
    page = '<a href="https://example.org"><img src="images/report.png"></a>'
    on_post_page(page)
    with pytest.raises(ValueError, match=r"example\.org"):
        on_post_page(page + tag)
