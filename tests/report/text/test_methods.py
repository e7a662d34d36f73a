"""The methods paragraphs."""

import pytest


@pytest.mark.slow
def test_the_methods_give_the_settings_and_the_paper(page):
    methods = page("composite").text.rpartition("Methods")[2]
    for words in (
        'Miao, Zhao and Kang, "SLOPE and Designing Robust Studies for Generalization"',
        "The sign of 'stress' was reversed",
        "subject to min() >= 0.1 and max() <= 0.6",
        "12 bootstrap draws",
    ):
        assert words in methods
