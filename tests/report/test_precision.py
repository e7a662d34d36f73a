"""Numbers are shown to the digits that their uncertainty supports."""

import math

import numpy as np
import pytest

from slopeopt.report.formats import brief, gain, to_precision
from slopeopt.report.measure import ShownMeasure
from slopeopt.study.settings import DataSettings


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (12.345, 1.7, "12.3"),
        (436.7251, 0.52, "436.73"),
        (123456.7, 2300, "123,500"),
        (9.996, 0.3, "10.00"),
        (0.0999, 0.0996, "0.10"),
        (-0.0007, 0.5, "-0.0007"),
        (-1e-17, 0.5, "0.00"),
        (0.0, 300, "0"),
        (1.2345e-11, 2e-12, "1.23e-11"),
        (1.2345e12, 2e10, "1.234e+12"),
        (0.1 + 0.2, 1e-20, "0.300000000000"),
        (0.5, None, "0.5000"),
        (0.5, 0.0, "0.5000"),
        (0.5, math.inf, "0.5000"),
        (None, 1.0, "n/a"),
    ],
)
def test_an_estimate_ends_at_the_second_digit_of_its_error(value, error, text):
    assert to_precision(value, error) == text


def test_rounding_moves_an_estimate_by_under_a_twentieth_of_its_error_and_keeps_its_sign():
    generator = np.random.default_rng(0)
    errors = 10 ** generator.uniform(-12, 12, 2000)
    for error, value in zip(
        errors, errors * generator.normal(size=2000) * 10 ** generator.uniform(-3, 4, 2000), strict=True
    ):
        read = float(to_precision(float(value), float(error)).replace(",", ""))
        assert abs(read - value) <= 0.0503 * error
        assert read * value > 0 or abs(value) < 1e-6 * error


def test_slopes_that_differ_by_a_hundredth_never_look_alike():
    for value in map(float, 10 ** np.random.default_rng(0).uniform(-12, 12, 2000)):
        assert brief(value) != brief(1.0101 * value)
        assert float(brief(value).replace(",", "")) == float(f"{value:.2e}")
    assert list(map(brief, [0.68, 0.9996, 2035.0, 1e-11, 0.0, None])) == [
        "0.680",
        "1.00",
        "2,040",
        "1.00e-11",
        "0",
        "n/a",
    ]


def test_only_no_gain_reads_as_none_and_only_the_whole_as_all():
    gains = [0.2849, -0.114, 0.0996, 0.084, 0.00004, 0.0, 0.997, 0.99999, 1.0, -12.3]
    texts = ["28%", "-11%", "10%", "8.4%", "0.004%", "0%", "99.7%", ">99.9%", "100%", "-1,230%"]
    assert list(map(gain, gains)) == texts


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ((0.4894, 0.1357, 1.762), ("0.49", ["0.14", "1.76"])),
        ((1.00412, 1.00213, 1.00611), ("1.0041", ["1.0021", "1.0061"])),
        ((2.04, 0.00123, 3383.4), ("2.0", ["0.0012", "3,383.4"])),
    ],
)
def test_a_ratio_and_its_ends_are_rounded_on_their_own_scale(ratios, expected):
    measure = ShownMeasure(DataSettings.model_construct(measure="risk_ratio"))
    estimate, *ends = np.log(ratios).tolist()
    assert measure.with_ends(estimate, ends) == expected
