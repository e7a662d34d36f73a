"""The shape of a summary table: its outcomes, and whether its arms stand side by side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, quote, suggestion, words
from slopeopt._utils.validation import as_list
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.sample import read_roles
from slopeopt.study.data.subtotals import stands_for_all
from slopeopt.study.data.summary_columns import named_headers
from slopeopt.study.data.summary_headers import SummaryHeaders
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table, read_table

_USUAL_ARM = re.compile(
    r"(treat(ed|ment)?|trt|tx|intervention|experimental|exp|active|drug|controls?|ctrl?|ctl|placebo|comparison|"
    r"comparator|sham|usual care|[tce])( group| arm)?|(arm|group) ?\w"
)
OTHER_NAMES = "If a column has another name, give it in `columns`"


@dataclass(frozen=True)
class SummaryLayout:
    """Which columns of a summary table are read.

    ``blocks`` has the columns of each arm that stands side by side, or else one block of them all. ``outcomes`` has the
    outcomes' names, and ``subjects`` each one's name within the headers, which is "" for a bare `mean`.
    """

    blocks: list[SummaryHeaders]
    outcomes: list[str]
    subjects: list[str]

    def roles(self, table: Table, settings: DataSettings) -> tuple[Array, tuple[str | None, str | None]]:
        """Return the role of each row of each block in turn, and the names of the arm and the control arm."""
        if not self.blocks[0].arm:
            return read_roles(table, settings)
        arms = read_table(pd.DataFrame({"arm": [block.arm for block in self.blocks]}))
        role, names = read_roles(arms, settings.model_copy(update={"treatment": "arm"}))
        return np.repeat(role, len(table)), names


def find_layout(table: Table, keyed: Sequence[str], settings: DataSettings, notes: WarningLog) -> SummaryLayout:
    """Find the columns to read. ``keyed`` are those of the site, the treatment and the covariates."""
    headers = named_headers(table, keyed, settings.columns)
    wanted = [name for name in (settings.arm, settings.control) if name is not None]
    if settings.treatment is None and (wanted or settings.contrast):
        return _side_by_side(table, headers, wanted, settings, notes)
    layout = SummaryLayout([headers], *_outcomes(table, headers, settings, notes))
    if settings.treatment is None:
        _check_not_arms(table, layout, notes)
    return layout


def _find_arms(table: Table, headers: SummaryHeaders, wanted: list[str], settings: DataSettings) -> dict[str, str]:
    """Return the arms as the headers spell them, by their words. A total across the arms is not one."""
    named = set(map(words, wanted))
    arms = {words(arm): arm for arm in headers.arms if words(arm) in named or not stands_for_all(words(arm))}
    if not arms:
        key = "arm" if settings.arm is not None else "control" if wanted else "contrast"
        raise InputError(
            f"`{key}` needs `treatment`, the column that holds each row's arm; or arms side by side, each with its "
            f"own n, as in n_drug, mean_drug, sd_drug and n_placebo. {OTHER_NAMES}."
        )
    if not wanted and set(arms) != {"0", "1"}:
        raise InputError(f"{table.name} has the arms {listing(arms.values())}. Name them in `arm` and `control`.")
    for name in wanted:
        if words(name) not in arms:
            raise InputError(
                f"{table.name} has no arm {quote(name)}, which needs {quote(f'n_{name}')} and a mean or events. "
                f"{suggestion(name, arms.values())} {OTHER_NAMES}."
            )
    return arms


def _side_by_side(
    table: Table, headers: SummaryHeaders, wanted: list[str], settings: DataSettings, notes: WarningLog
) -> SummaryLayout:
    # An arm is called what the user calls it: "usual care" finds n_usual_care.
    spelt = {words(name): name for name in wanted}
    arms = _find_arms(table, headers, wanted, settings)
    blocks = {key: headers.of_arm(arms[key]) for key in dict.fromkeys([*spelt, *arms])}
    outcomes, subjects = _outcomes(table, next(iter(blocks.values())), settings, notes)
    blocks = {key: block for key, block in blocks.items() if key in spelt or all(map(block.parts, subjects))}
    for key, name in spelt.items():
        blocks[key].arm = name
    _check_arms_match(table, list(blocks.values()), subjects)
    if len(blocks) > 2:
        notes.note(f"{table.name} was read as having the arms {listing(block.arm for block in blocks.values())}.")
    return SummaryLayout(list(blocks.values()), outcomes, subjects)


def _check_arms_match(table: Table, blocks: list[SummaryHeaders], subjects: list[str]) -> None:
    """Refuse two arms that only punctuation tells apart, such as A+ and A-, and events set against means."""
    for block in blocks:
        sizes = [c.header for c in block.columns if c.statistic == "n" and not c.subject]
        if len(sizes) > 1:
            raise InputError(
                f"In {table.name}, {listing(sizes)} could each be the n of the arm {quote(block.arm)}. "
                "Say which in `columns`, with names for the arms that differ in their letters or digits."
            )
    for name in subjects:
        parts = [block.parts(name) for block in blocks]
        if len({"events" in part for part in parts if part}) > 1:
            columns = listing(column for part in parts for column in part.values())
            raise InputError(f"{table.name} has events for one arm and means for another: {columns}. Give one kind.")


def _outcomes(
    table: Table, headers: SummaryHeaders, settings: DataSettings, notes: WarningLog
) -> tuple[list[str], list[str]]:
    """Return the outcomes' names, and each one's name within the headers."""
    outcomes = as_list(settings.outcomes)
    with_sd = [name for name in headers.outcomes if "sd" in headers.parts(name)]
    if _is_bare(headers, outcomes, bool(with_sd)):
        if "events" not in headers.parts():
            _note_unread_events(table, headers, notes)
        return outcomes or ["outcome"], [""]
    if not headers.outcomes:
        raise InputError(
            f"{table.name} needs the columns n, mean and sd; or mean_A, sd_A and cor_A_B; or n and events. "
            f'{OTHER_NAMES}, as in {{mean = "score"}}.'
        )
    check_limit("outcomes", len(outcomes or headers.outcomes), "List only the components of the index.")
    known = Names("outcome", headers.outcomes)
    found = known.find_all(map(headers.spelling, outcomes), f"`outcomes`: {table.name} has no mean of it")
    if not found:
        _note_unread_events(table, headers, notes)
    names = [known.labels[i] for i in found] or with_sd or list(filter(headers.parts, known.labels)) or headers.outcomes
    return names, names


def _is_bare(headers: SummaryHeaders, outcomes: list[str], has_named_sd: bool) -> bool:
    """Whether the one outcome is in columns that do not name it, such as `mean` or `events`."""
    if len(outcomes) > 1 or (outcomes and headers.spelling(outcomes[0]) in headers.outcomes):
        return False
    chosen = any(column.role and column.header in headers.parts().values() for column in headers.columns)
    return bool(headers.find("mean") or (headers.parts() and (outcomes or chosen or not has_named_sd)))


def _note_unread_events(table: Table, headers: SummaryHeaders, notes: WarningLog) -> None:
    if (events := headers.find("events")) and table.kind(events) == "number":
        notes.note(
            f"The means in {table.name} were read, and not {quote(events)}. "
            f"To read the events, give them in `columns`, as {headers.plain_name('events')}."
        )


def _check_not_arms(table: Table, layout: SummaryLayout, notes: WarningLog) -> None:
    """Refuse, or warn of, outcomes that may be arms side by side, since each has its own n."""
    (headers,) = layout.blocks
    arms = headers.arms
    read = [arm for arm in arms if any(set(words(arm).split()) <= set(words(s).split()) for s in layout.subjects)]
    if len(arms) < 2 or not read:
        return
    remedy = f"If {listing(arms)} are arms side by side, name them in `arm` and `control`, and not in `outcomes`."
    if not all(headers.correlation(*pair) for pair in combinations(layout.subjects, 2)):
        raise InputError(
            f"In {table.name}, {listing(read)} each have their own n. {remedy} If they are outcomes, choose one in "
            f"`outcomes`, or give one `n` and correlations such as {quote(headers.plain_name('cor', *read[:2]))}."
        )
    if any(_USUAL_ARM.fullmatch(words(arm)) for arm in arms):
        found = f"{listing(layout.subjects)} in {table.name} {'were' if len(read) > 1 else 'was'} read as an outcome"
        notes.add(f"{found}, so no answer is an effect. {remedy}", gravity=Gravity.SUSPECT)
