"""Numbers as people read them."""

from slopeopt.report.formats import number, percent, weight


def test_numbers_keep_their_size_and_only_zero_reads_as_zero():
    values = [1.23456e-11, 0.5, 999.99, 1234567.8, 1.5e10, None]
    assert list(map(number, values)) == ["1.235e-11", "0.5", "1,000", "1,234,568", "1.5e+10", "n/a"]
    assert [weight(0.0), weight(2e-5), percent(2e-4)] == ["0", "2.0e-05", "0.02%"]
