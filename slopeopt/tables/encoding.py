"""Detecting a text file's encoding, and decoding it."""

import codecs
import re
from collections.abc import Sequence

from slopeopt._utils.names import name_key, quote
from slopeopt.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_ALPHABET_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256")
_OTHER_PAGES = (*_ALPHABET_PAGES, "cp874", "cp932", "gb18030", "cp949", "cp950")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SYMBOLS = "€£¥°±µ²³½¼¾×§©®«»–—‘’“”…•·¿¡\xa0"


def decode(data: bytes, encoding: str | None, expect: Sequence[str], place: str) -> tuple[str, list[str]]:
    """The text of a file, with "\\n" ending its lines, and a note if the encoding was guessed."""
    known = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = known or encoding or _wide_encoding(data)
    notes: list[str] = []
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(
            f'Unknown `encoding` {quote(known)}. Use a name such as "utf-8", "cp1252" or "utf-16".'
        ) from None
    except ValueError as error:
        if known:
            raise InputError(
                f"Cannot read {place} as {known} text{_line_of(error, known)}. "
                "It is damaged, or it needs another `encoding`."
            ) from None
        _refuse_binary(data[:10_000].decode("latin-1"), place)
        text, notes = _guess(data, expect, place)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    _refuse_binary(text, place)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\n" not in text:
        text = re.sub("[\x85\u2028\u2029]", "\n", text)
    return text, notes


def _line_of(error: ValueError, encoding: str) -> str:
    if not isinstance(error, UnicodeDecodeError) or not encoding.lower().startswith(("utf", "cp", "ascii")):
        return ""
    line = error.object[: error.start].count(b"\n") + 1
    return f" (row {line})"


def _refuse_binary(text: str, place: str) -> None:
    head = text[:10_000]
    if "\x00" in text or len(_CONTROL.findall(head)) > 1 + len(head) / 100:
        raise InputError(
            f"Cannot read {place}: it is not text, nor an Excel, Stata, SPSS, SAS, R, Parquet or Feather file, "
            "or else it is damaged. Save it again as CSV. If it is text, set `encoding`."
        )


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 that has no byte-order mark, by a zero in every other byte."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(data: bytes, expect: Sequence[str], place: str) -> tuple[str, list[str]]:
    """Decode a file that is not UTF-8. In a Latin alphabet, any lines that are UTF-8 stay so."""
    lines = data.splitlines()
    foreign = list(dict.fromkeys(line for line in lines if not _decodes(line, "utf-8")))
    sample = b"\n".join(foreign[:2000])
    page = _code_page(sample, expect, old_mac=b"\n" not in data)
    try:
        if page in _LATIN_PAGES:
            mixed = any(not line.isascii() and _decodes(line, "utf-8") for line in lines)
            decoded = {line: _decode_mixed(line, page) if mixed else line.decode(page) for line in foreign}
            text = "\n".join(decoded.get(line) or line.decode() for line in lines)
        elif page:
            text = data.decode(page)
    except UnicodeDecodeError:
        page = None
    if page is None:
        raise InputError(
            f'{place} is not UTF-8 text. Set `encoding`, as in encoding = "cp1252", or save it as CSV UTF-8.'
        )
    words = re.split(r'[,;\t|"]', decoded[foreign[0]] if page in _LATIN_PAGES else foreign[0].decode(page))
    example = next((word for word in words if not word.isascii()), words[0])[:40]
    return text, [f"{place} is not UTF-8, and was read as {page}. If {quote(example)} looks wrong, set `encoding`."]


def _decode_mixed(line: bytes, page: str) -> str:
    """Decode as UTF-8, and any stray bytes by the code page."""
    text = line.decode("utf-8", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(page), text)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(sample: bytes, expect: Sequence[str], *, old_mac: bool) -> str | None:
    """Return the code page that spells the expected headers, or else the one that gives the most natural words."""
    pages = [page for page in (*_LATIN_PAGES, *_OTHER_PAGES) if _decodes(sample, page)]
    if page := _page_that_spells(expect, sample, pages):
        return page
    words = [word for word in set(_WORD.findall(sample)) if not word.isascii()]
    unbroken = sum(bool(re.search(rb"[\x80-\xff]{4}", word)) for word in words)
    latin = [page for page in pages if page in _LATIN_PAGES]
    if old_mac:
        latin.sort(key=lambda page: page != "mac_roman")
    if latin and unbroken <= len(words) / 4:
        return min(latin, key=lambda page: sum(_looks_misdecoded(word.decode(page)) for word in words))
    return _non_latin_page(words, pages)


def _page_that_spells(expect: Sequence[str], sample: bytes, pages: list[str]) -> str | None:
    """Return the first of ``pages``, or else Turkish or Baltic, that shows every expected name that is not ASCII."""
    if wanted := [name_key(name) for name in expect if not str(name).isascii()]:
        for page in (*pages, *(p for p in ("cp1254", "cp1257") if _decodes(sample, p))):
            head = name_key(sample[:20_000].decode(page, "replace"))
            if all(name in head for name in wanted):
                return page
    return None


def _non_latin_page(words: list[bytes], pages: list[str]) -> str | None:
    """Return the likeliest code page for words in another script. An alphabet is taken as Cyrillic if in doubt."""
    from charset_normalizer import from_bytes

    # Few words can pass for any script, but ideographs read as an alphabet have capitals all over.
    alphabetic = "cp1251" in pages and not any(_looks_misdecoded(word.decode("cp1251")) for word in words)
    choices = _ALPHABET_PAGES if alphabetic else _OTHER_PAGES
    best = from_bytes(b" ".join(sorted(words)), cp_isolation=list(choices)).best()
    if alphabetic and not (best and best.coherence):
        return "cp1251"
    return best.encoding if best else None


def _looks_misdecoded(word: str) -> bool:
    """Whether a word looks wrongly decoded, with a stray symbol or a capital after a small letter."""
    core = word.strip(_SYMBOLS).replace("’", "").replace("\xa0", "")
    if core and not core.isalpha():
        return True
    return any(a.islower() and b.isupper() and not b.isascii() for a, b in zip(core, core[1:], strict=False))
