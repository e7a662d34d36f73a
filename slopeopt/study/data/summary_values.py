"""The numbers in a summary table, checked, as sizes, means and covariances."""

from itertools import combinations

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt._utils.names import quote, suggestion
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.sample import LARGEST_OUTCOME
from slopeopt.study.data.summary_headers import SummaryHeaders
from slopeopt.study.data.summary_layout import OTHER_NAMES, SummaryLayout
from slopeopt.tables import Table

_PRINTED_ROUNDING = 0.02  # How far below 0 printed correlations can push an eigenvalue.
_EIGENVALUE_ROUNDING = 1e-12  # How far below 0 floating point alone can push one.
_LARGEST_N = 1e12  # People in one row of the table.
_WHOLE = "must be a whole number of people, 0 or more"


def require(table: Table, valid: Array, column: str, rule: str) -> None:
    """Refuse the first row that is not ``valid``, with the ``rule`` that its ``column`` breaks."""
    if not valid.all():
        row = table.row_name(int(np.argmin(valid)))
        raise InputError(f"In {row} of {table.name}, {quote(column)} {rule}. Correct it, or remove the row.")


def _lacking(table: Table, headers: SummaryHeaders, statistic: str, outcome: str = "") -> InputError:
    name = headers.plain_name(statistic, outcome)
    unused = [header for header in table.columns.labels if header not in headers.statistics]
    nearest = f" {text}" if (text := suggestion(name, unused)).startswith("Did you mean") else ""
    paired = f", where cells such as 5.1 (2.0) are {headers.plain_name('mean_sd', outcome)}" * (statistic == "sd")
    return InputError(f"{table.name} has no column {quote(name)}.{nearest} {OTHER_NAMES}{paired}.")


def _is_count(values: Array) -> Array:
    return (values >= 0) & (values % 1 == 0) & (values < _LARGEST_N)


def _counts(table: Table, column: str) -> Array:
    table.check_counts(column)
    if table.numbers_in_cells(column).yes_no:
        raise InputError(f"{quote(column)} in {table.name} holds yes and no, not counts. Give people's rows in `file`.")
    return table.numbers(column)


def _size_columns(table: Table, headers: SummaryHeaders, outcomes: list[str]) -> list[list[str]]:
    """Return, for each statement of the sample size, the columns that add up to it."""
    if sizes := headers.sizes(outcomes):
        return [[column] for column in sizes]
    pairs = [[headers.find(statistic, name) or "" for statistic in ("events", "non_events")] for name in outcomes]
    if not all(map(all, pairs)):
        raise _lacking(table, headers, "n")
    return pairs


def read_sizes(table: Table, layout: SummaryLayout) -> Array:
    """Return the people, as blocks by rows. An arm that a trial lacks, with all its cells blank, has 0."""
    sizes, absent = [], []
    for headers in layout.blocks:
        first, *others = _size_columns(table, headers, layout.subjects)
        n = np.sum([_counts(table, column) for column in first], axis=0)
        for columns in others:
            same = (np.sum([_counts(table, column) for column in columns], axis=0) == n) | np.isnan(n)
            require(table, same, columns[-1], f"differs from {quote(first[-1])}, and the outcomes need one `n`")
        sizes.append(n)
        read = [*first, *(column for name in layout.subjects for column in headers.parts(name).values())]
        absent.append(np.all([_is_blank(table, column) for column in read], axis=0))
    return np.where(np.array(absent) & ~np.all(absent, axis=0), 0.0, sizes)


def _is_blank(table: Table, column: str) -> Array:
    parsed = table.numbers_in_cells(column)
    return table.stored(column).distinct().spread(np.isnan(parsed.values) & ~parsed.unread, True)


def read_moments(table: Table, layout: SummaryLayout, sizes: Array, notes: WarningLog) -> tuple[Array, Array]:
    """Return the means and the covariances of each row of each block in turn."""
    means, sds, correlations = [], [], []
    for headers, n in zip(layout.blocks, sizes, strict=True):
        columns = _size_columns(table, headers, layout.subjects)[0]
        for column in columns:
            counts = table.numbers(column)
            require(table, _is_count(counts) | (np.isnan(counts) & (n == 0)), column, _WHOLE)
        read = [_mean_and_sd(table, headers, name, n, columns[0]) for name in layout.subjects]
        mean, sd = (np.nan_to_num(np.column_stack(values)) for values in zip(*read, strict=True))
        means.append(mean)
        sds.append(sd)
        correlations.append(_correlations(table, headers, layout.subjects, (n[:, None] > 1) & (sd > 0), notes))
    if not (sizes >= 2).any():
        raise InputError(f"No row of {table.name} has an n of 2 or more. Give numbers of people, not shares.")
    sd = np.concatenate(sds)
    for name, varies in zip(layout.subjects, np.count_nonzero(sd > 0, axis=0), strict=True):
        if not varies:
            *_, (statistic, column) = layout.blocks[0].parts(name).items()
            fault = "is always 0 or everyone" if statistic == "events" else "is never above 0"
            raise InputError(f"{quote(column)} {fault} in {table.name}: the outcome is constant.")
    return np.concatenate(means), np.concatenate(correlations) * sd[:, :, None] * sd[:, None, :]


def _mean_and_sd(table: Table, headers: SummaryHeaders, outcome: str, n: Array, size: str) -> tuple[Array, Array]:
    parts = headers.parts(outcome)
    if not parts:
        raise _lacking(table, headers, "sd" if headers.find("mean", outcome) else "mean", outcome)
    if "events" in parts:
        return _from_events(table, parts["events"], n, size)
    (statistic, spreads), means = [*parts.items()][-1], next(iter(parts.values()))
    mean, spread = (table.numbers(means), table.numbers(spreads)) if "mean" in parts else table.number_pairs(means)
    require(table, (np.abs(mean) < LARGEST_OUTCOME) | (n == 0), means, "must be a number")
    if "mean" not in parts:
        require(table, ~np.isnan(spread) | (n < 2), spreads, "must hold two numbers, as in 5.1 (2.0)")
    if statistic.endswith("se"):
        valid = (spread > 0) & (spread < LARGEST_OUTCOME)
        require(table, valid | (n < 2), spreads, "must give a standard error above 0")
        return mean, spread * np.sqrt(n)
    valid = (spread >= 0) & (spread < LARGEST_OUTCOME)
    require(table, valid | (n < 2), spreads, "must be 0 or more" if "mean" in parts else "must give an SD of 0 or more")
    return mean, spread


def _from_events(table: Table, column: str, n: Array, size: str) -> tuple[Array, Array]:
    """Return the mean and the SD of the 0/1 outcome that has so many events: sd² = p (1 - p) n / (n - 1)."""
    events = _counts(table, column)
    events = np.where(np.isnan(events) & (n == 0), 0.0, events)
    require(table, ~np.isnan(events), column, "is blank, where a trial with no events has 0")
    require(table, _is_count(events), column, f"{_WHOLE}, and not a share or a rate")
    row = np.argmax(events > n)
    excess = f"has more events ({events[row]:,.0f}) than {quote(size)} has people ({n[row]:,.0f})"
    require(table, events <= n, column, excess)
    share = divide(events, n)
    return share, np.sqrt(share * (1 - share) * n / np.maximum(n - 1, 1))


def _correlations(
    table: Table, headers: SummaryHeaders, outcomes: list[str], varies: Array, notes: WarningLog
) -> Array:
    """Return each row's correlation matrix. ``varies`` is rows by outcomes, and the others are uncorrelated."""
    correlation = np.tile(np.eye(len(outcomes)), (len(table), 1, 1))
    for i, j in combinations(range(len(outcomes)), 2):
        name, plain = headers.correlation(outcomes[i], outcomes[j]), headers.plain_name("cor", outcomes[i], outcomes[j])
        if name is None:
            raise InputError(f"{table.name} needs a column {quote(plain)}: the correlation within each stratum.")
        values = np.where(varies[:, i] & varies[:, j], table.numbers(name), 0.0)
        require(table, np.abs(values) <= 1, name, "must be between -1 and 1")
        correlation[:, i, j] = correlation[:, j, i] = values
    lowest = np.linalg.eigvalsh(correlation)[:, 0]
    contradiction = f"values contradict each other (eigenvalue {lowest.min():.3g})"
    require(table, lowest > -_PRINTED_ROUNDING, headers.plain_name("cor"), contradiction)
    for row in np.flatnonzero(lowest < -_EIGENVALUE_ROUNDING):
        correlation[row] = (correlation[row] - lowest[row] * np.eye(len(outcomes))) / (1 - lowest[row])
        notes.add(
            f"The correlations in {table.row_name(int(row))} of {table.name} are slightly inconsistent "
            f"(eigenvalue {lowest[row]:.2g}).",
            "rounded correlations",
            "Rounding can make them so. They were shrunk just enough to agree.",
            Gravity.NOTE,
        )
    return correlation
