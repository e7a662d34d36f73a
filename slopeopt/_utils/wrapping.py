"""Prose wrapped for a terminal, with every name, number and setting kept on one line."""

import re

from rich.cells import cell_len

WIDTH = 80

# A quoted name, a key in backticks and a comparison such as `kl() <= 0.05` may hold spaces. A name opens at the start
# of a word, so that an apostrophe opens none, and it closes at the end of one.
_QUOTED = r"""(?<!\w)'.*?'(?!\w)|`[^`]*`|(?<!\w)"[^"]*\""""
_WORD = re.compile(rf"(?:{_QUOTED}| (?:[<>=]?=) |[^ ])+")


def wrapped(text: str, indent: str = "") -> str:
    """Break a paragraph at its spaces. Lines after the first start with ``indent``, and a long name may overrun."""
    lines: list[str] = []
    for word in _WORD.findall(text):
        if lines and cell_len(f"{lines[-1]} {word}") <= WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + word if lines else word)
    return "\n".join(lines)
