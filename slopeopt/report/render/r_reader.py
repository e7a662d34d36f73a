"""The part of an index's R script that reads a column as `score` does. It needs base R alone, in any locale."""

import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files

from slopeopt._utils.names import name_key
from slopeopt.tables.notation import YES_NO
from slopeopt.tables.value_labels import ANSWERS, NON_ANSWER, UNDECIDED

_LAST_OF_LATIN1, _FULL_WIDTH = "\xff", range(0xFF01, 0xFF5F)
_ORNAMENTS = ("<font>", "<circle>", "<square>", "<super>", "<sub>")
_SPELLINGS_ON_A_LINE, _PATTERN_ON_A_LINE = 6, 110


def r_text(text: str) -> str:
    """A string literal in ASCII."""
    plain = (c if " " <= c <= "~" and c not in '"\\' else f"\\U{{{ord(c):x}}}" for c in text)
    return '"' + "".join(plain) + '"'


def folded(value: object) -> str:
    """A name or a value as the script's ``fold`` gives it. Accents stand apart from their letters."""
    return unicodedata.normalize("NFD", name_key(value))


def r_reader(texts: Iterable[str]) -> str:
    """The lines that define ``number``, for a script that must find these column names and values."""
    spellings = [r_text(character + meaning) for character, meaning in _spellings(list(texts)).items()]
    lines = (spellings[i : i + _SPELLINGS_ON_A_LINE] for i in range(0, len(spellings), _SPELLINGS_ON_A_LINE))
    pattern = textwrap.wrap(NON_ANSWER.pattern, _PATTERN_ON_A_LINE, drop_whitespace=False, break_on_hyphens=False)
    parts = {
        "NON_ANSWER": ",\n      ".join(map(r_text, pattern)),
        "UNDECIDED": r_text(UNDECIDED.pattern),
        "YES_NO": _named_numbers(YES_NO),
        "ANSWERS": _named_numbers(ANSWERS),
        "SPELLINGS": ",\n    ".join(map(", ".join, lines)),
    }
    reader = r_template("reader.R")
    for name, part in parts.items():
        reader = reader.replace(f"@{name}@", part)
    return reader


def r_template(name: str) -> str:
    return files("slopeopt.report").joinpath("templates", name).read_text(encoding="ascii")


def _named_numbers(numbers: Mapping[str, float]) -> str:
    return f"c({', '.join(f'{word} = {number:g}' for word, number in numbers.items())})"


def _spellings(texts: list[str]) -> dict[str, str]:
    """The characters that can spell part of the texts, or a non-answer in a Western language, with their meanings.

    Base R has no Unicode normalisation, and its tolower() depends on the locale. The script folds ASCII and its
    full-width forms by arithmetic. Ornamental forms of ASCII letters, such as circled ones, are too many to list.
    """
    wanted = "\n".join(map(folded, texts))
    own = {c: _meaning(c) for c in "".join(texts) + wanted.upper() if not c.isascii() and _meaning(c) != c}
    return {
        character: meaning
        for character, meaning in sorted((_meanings() | own).items())
        if character in own or not meaning.strip() or meaning in wanted or "\xc0" <= character <= _LAST_OF_LATIN1
    }


def _meaning(character: str) -> str:
    """What `folded` makes of a character within a text."""
    if character.isspace():
        return " "
    meaning = unicodedata.normalize("NFD", unicodedata.normalize("NFKC", character).casefold())
    return "" if unicodedata.category(character) == "Cf" and not name_key(character) else meaning


def _is_ornament(character: str, meaning: str) -> bool:
    is_one_letter = len(meaning) == 1 and "a" <= meaning <= "z"
    return is_one_letter and character > _LAST_OF_LATIN1 and unicodedata.decomposition(character).startswith(_ORNAMENTS)


@cache
def _meanings() -> dict[str, str]:
    """The characters of Unicode's basic plane that stand for something else."""
    pairs = ((chr(code), _meaning(chr(code))) for code in range(0x80, 0x10000) if code not in _FULL_WIDTH)
    return {each: meaning for each, meaning in pairs if meaning != each and not _is_ornament(each, meaning)}
