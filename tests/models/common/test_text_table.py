from cabsig.models.common.text_table import aligned

ROWS = [("name", "n", "note"), ("a", "123", "")]


def test_names_go_left_and_figures_right():
    assert aligned(ROWS) == ["name    n  note", "a     123"]
    assert aligned(ROWS, left=(1, 2)) == ["name  n    note", "   a  123"]


def test_the_least_width_is_for_figures_only():
    assert aligned(ROWS, least=5) == ["name      n   note", "a       123"]
