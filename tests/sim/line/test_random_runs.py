"""A slice of benchmarks/radio_safety.py, on the ideal cab signal."""

from collections import Counter

from cabsig.models.physics.radio.bearer import FAULTS
from cabsig.sim.line.random_runs import findings_of, random_line, random_run
from tests.sim.line.short_line import line_of, run

SEEDS = range(16, 32)


def test_no_train_passes_its_authority_or_reaches_a_tail_though_many_come_close():
    runs = [random_run(seed) for seed in SEEDS]
    assert [each for each in runs if each.violations or each.gap_m <= 0] == []
    seen = Counter(name for each in runs for name in each.seen)
    for name in ("ran close", "stopped close behind", "fell back", "recovered", "sudden-stop"):
        assert seen[name] >= 3, name


def test_the_same_runs_collide_without_the_safety_margin():
    runs = (random_run(seed, without=["safety-margin"]) for seed in SEEDS)
    assert any("collision" in each.violations for each in runs)


def test_a_seed_gives_one_line_and_the_lines_vary():
    lines = [random_line(seed) for seed in range(100)]
    assert random_line(7) == lines[7] != lines[8]
    assert all(line.link_fault and line.incident and len(line.train) > 1 for line in lines)
    assert {fault.kind for line in lines for fault in line.link_fault} == set(FAULTS)
    assert {line.radio.level for line in lines} == {1, 2}


def test_only_a_rule_breaker_with_no_radio_is_counted_apart():
    behind_a_standing_train = """
        [[train]]
        at_m = 1700
        driver.cruise_kmh = 0
        [[train]]
        at_m = 1250
        equipped = false
    """
    record = run(40, behind_a_standing_train)
    found = findings_of(line_of(40, behind_a_standing_train), record)
    assert (found.violations, found.unsupervised) == ({"collision"}, set())
    speeding = behind_a_standing_train + "driver.kind = 'speeds'"
    found = findings_of(line_of(40, speeding), run(40, speeding))
    assert (found.violations, found.unsupervised) == (set(), {"collision"})
