"""What a column's value labels say of its codes, when it is read as numbers."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from slopeopt._utils.names import as_label, quote
from slopeopt.tables.notation import YES_NO, parse_number

# An index's R script uses these too, so the patterns must mean the same in PCRE.
NON_ANSWER = re.compile(
    r"((i )?(do|does|did) ?(not|nt) (know|remember|recall|answer|respond|apply|want to (answer|say))( .*)?"
    r"|dk( .*)?|(refus|declin)(ed?|al|es)?( to (answer|say|respond))?|ref|rf|prefers? not to .*"
    r"|no (answer|response|reply|data|information)|non ?response|(system |user |item )?missing( data| value)?|unknown"
    r"|not (applicable|answered|asked|ascertained|assessed|available|done|known|recorded|reported|stated|in universe)"
    r"|inapplicable|iap|niu|n a|(legitimate |valid |logical )?skip(ped)?|invalid( skip)?|blank|omitted|not reached"
    r"|(no|nao) (sabe|responde|respondeu|contesta|aplica|se aplica)( .*)?|ns n[rc]|ne sait pas|nsp|sans reponse"
    r"|weiss nicht|keine angabe|verweigert)"
)
UNDECIDED = re.compile(r"not sure|unsure|undecided|no opinion|(cannot|cant|can not) (say|choose|tell|remember)")
ANSWERS = YES_NO | dict.fromkeys(("si", "sim", "oui", "ja"), 1.0) | dict.fromkeys(("nao", "non", "nein"), 0.0)
_MOST_NAMED = 5


def plain_words(label: str) -> str:
    """Return a label in lower case, without accents, punctuation, or a code before or after it."""
    text = re.sub("[\u0300-\u036f'’`´]", "", unicodedata.normalize("NFKD", label.casefold()))
    return " ".join(re.findall(r"[^\W\d_]+", text))


def truth_of(label: str) -> float | None:
    return ANSWERS.get(plain_words(label))


def is_non_answer(label: str) -> bool:
    """Whether a label means that no answer was given, as "Refused" and "Refused / no answer" do."""
    parts = [label], re.split(r"[/,;]| or ", label)
    return any(all(NON_ANSWER.fullmatch(plain_words(part)) for part in each) for each in parts)


def read_codes(values: np.ndarray, labels: Mapping[object, str], is_measure: bool) -> tuple[np.ndarray, list[str]]:
    """The values with non-answers missing and with yes and no as 1 and 0, and notes on what was done.

    If the column ``is_measure``, every labelled code draws a note. A text column's codes are text, such as "9".
    """
    labels = {parse_number(code, "."): label for code, label in labels.items()}
    used = np.unique(values[~np.isnan(values)]).tolist()
    named = {code: labels[code] for code in used if code in labels}
    lost = _non_answers(used, named)
    notes, answers = [], [code for code in used if code not in lost]
    if lost:
        is_lost = np.isin(values, lost)
        values = np.where(is_lost, np.nan, values)
        notes.append(f"non-answers were taken as missing: {_listed(lost, labels)}. To keep one, give it in `recode`.")
    truths = {code: truth_of(named[code]) if code in named else code for code in answers}
    if all(truth in (0, 1) for truth in truths.values()):
        if any(code != truth for code, truth in truths.items()):
            read = ", ".join(f"{_listed([code], labels)} as {truths[code]:g}" for code in answers if code in named)
            notes.append(f"the codes were read by their labels: {read}.")
            values = np.select([values == code for code in truths], list(map(float, truths.values())), np.nan)  # type: ignore[arg-type]
    elif doubtful := [code for code in (answers if is_measure else _set_apart(answers)) if code in named]:
        advice = "List any that mean no value in `missing`."
        notes.append(f"labelled codes were read as numbers: {_listed(doubtful, labels)}. {advice}")
    return values, notes


def _non_answers(used: list[float], named: Mapping[float, str]) -> list[float]:
    """The codes that are no answer. "Not sure" counts only at an end of the codes, as it may be a scale's middle."""
    lost = [code for code, label in named.items() if is_non_answer(label)]
    undecided = [code for code, label in named.items() if UNDECIDED.fullmatch(plain_words(label))]
    if firm := sorted({*used} - {*lost, *undecided}):
        return sorted([*lost, *(code for code in undecided if not firm[0] < code < firm[-1])])
    return lost


def _set_apart(codes: list[float]) -> list[float]:
    """The codes outside the longest run of whole steps, such as 9 beside 1 to 5, if that run is most of them."""
    run = max(np.split(codes, np.flatnonzero(np.diff(codes) != 1) + 1), key=len)
    return [code for code in codes if code not in run] if len(run) >= max(len(codes) / 2, 2) else []


def _listed(codes: list[float], labels: Mapping[object, str]) -> str:
    return ", ".join(f"{as_label(code)} ({quote(labels[code])})" for code in codes[:_MOST_NAMED])
