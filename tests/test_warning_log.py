import pytest

from slopeopt._utils.warning_log import NOT_PROVED, WarningLog
from slopeopt._utils.wrapping import WIDTH, wrapped
from slopeopt.questions.answers import SolveStatus
from slopeopt.questions.diagnostics import warn_of_unproved


def test_sizes_of_one_kind_make_one_sentence_with_the_largest_at_each_name():
    first, second = WarningLog(), WarningLog()
    first.add_sizes({"a": 5, "b": 9}, str, "tails", "Mend it.")
    second.add_sizes({"a": 7, "b": 6, "c": 4}, str, "tails", "Mend it.")
    both = first.copy()
    both.extend(second)
    assert both.texts() == ["{'a': 7, 'b': 9, 'c': 4} Mend it."]
    assert first.texts() == ["{'a': 5, 'b': 9} Mend it."]


def test_only_the_first_finding_about_a_thing_is_kept():
    log = WarningLog()
    for text, row in [("Row 1 makes 60%.", 1), ("Row 1 makes 70%.", 1), ("Row 2 makes 80%.", 2)]:
        log.add(text, "outliers", about=frozenset([row]))
    assert log.texts() == ["Row 1 makes 60%. Row 2 makes 80%."]


@pytest.mark.parametrize("timed_out", [False, True])
def test_a_missing_proof_is_more_than_the_status_only_where_time_ran_out(timed_out):
    log, unsaid = WarningLog(), WarningLog()
    warn_of_unproved("It", SolveStatus(status="feasible", gap=0.02, objective=1.0), timed_out, log)
    unsaid.extend(log, but_checks=[NOT_PROVED])
    text = "It is feasible but not proved optimal. A better one could gain at most 2.00%."
    assert (log.texts(), unsaid.texts()) == (([f"{text} Raise `time_limit`."],) * 2 if timed_out else ([text], []))


@pytest.mark.parametrize(
    "whole", ["'New South Wales'", "'St John's Wood'", "`arms = 2`", "kl() <= 0.05", 'objective = "error"', "1,234.5"]
)
def test_wrapping_keeps_a_name_or_a_setting_on_one_line(whole):
    for lead in range(50, WIDTH):
        text = f"{'x' * lead} it's the sites' {whole} and the rest's too."
        lines = wrapped(text, indent="  ").splitlines()
        assert any(whole in line for line in lines) and max(map(len, lines)) <= WIDTH
        assert " ".join(lines).split() == text.split() and all(line.startswith("  ") for line in lines[1:])


def test_wrapping_counts_wide_characters_twice_and_lets_a_long_name_overrun():
    assert wrapped(f"{'漢' * 39} ab '{'n ' * 50}n' c").splitlines() == ["漢" * 39, "ab", f"'{'n ' * 50}n'", "c"]
