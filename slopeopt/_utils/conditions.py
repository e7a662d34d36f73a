"""The grammar of a condition, in a constraint or in `where`. Text is parsed into data and never evaluated."""

import math
import operator
import re
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from slopeopt._utils.limits import LIMITS, check_limit
from slopeopt._utils.names import quote
from slopeopt.errors import InputError

ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TYPED = str.maketrans({"≥": ">=", "≤": "<=", "≠": "!=", "−": "-", "–": "-", "×": "*"})
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:\s*%)?)(?![\w.])
      | `(?P<quoted>[^`]*)`
      | (?P<text>'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”)
      | (?P<symbol><=|>=|==|!=|[-+*/()\[\],?<>=≥≤≠−–×])
      | (?P<name>[^\s\-+*/()\[\],?<>=!≥≤≠−–×`'"‘’“”%]+)
    )""",
    re.VERBOSE,
)
_BARE_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?")  # With no quotes around it.
_TOKENS_IN_A_DATE = 5


@dataclass(frozen=True)
class Test:
    """An attribute compared with values. With no operator, a yes/no attribute."""

    attribute: str
    operator: str = ""
    values: tuple[str | float, ...] = ()


@dataclass(frozen=True)
class Logic:
    """``and``, ``or`` or ``not`` of conditions."""

    operator: str
    parts: tuple["Test | Logic", ...]


Condition = Test | Logic


def tests_in(condition: Condition) -> list[Test]:
    return [condition] if isinstance(condition, Test) else [test for part in condition.parts for test in tests_in(part)]


def parse_condition(text: str, setting: str) -> Condition:
    """Parse a whole text as one condition. ``setting`` is the key that holds the text, in backticks, for messages."""
    check_limit("characters", len(text), "Use `in` with a list of values.", setting.strip("`"))
    parser = ConditionParser(text, setting)
    condition = parser.condition("or")
    if parser.peek().text.startswith(("&", "|")):
        parser.fail("join comparisons with the words `and` and `or`.")
    if parser.peek().kind != "end":
        parser.unexpected("`and`, `or` or the end")
    return condition


class Token(NamedTuple):
    kind: str
    text: str


def fill_blank(text: str, filling: str) -> str:
    """Return the text with ``filling`` in place of each ``?`` that is not part of a quoted name or value."""
    return _TOKEN.sub(lambda token: token[0].replace("?", filling) if token["symbol"] else token[0], text)


class ConditionParser:
    def __init__(self, text: str, setting: str) -> None:
        self.text, self.setting = text, setting
        self.tokens: list[Token] = []
        self.at = self.depth = position = 0
        while position < len(text.rstrip()):
            match = _TOKEN.match(text, position)
            if match is None or match.lastgroup is None:
                self.fail(
                    f"it cannot be read from {quote(text[position:].strip())} on. "
                    "Close every quote, and put an awkward name in backticks."
                )
            kind, word = match.lastgroup, match.group(match.lastgroup)
            if kind == "symbol":
                word = "==" if word == "=" else word.translate(_TYPED)
            self.tokens.append(Token(kind, word))
            position = match.end()

    def fail(self, reason: str) -> NoReturn:
        raise InputError(f"In {self.setting} {quote(self.text)}: {reason}")

    def peek(self) -> Token:
        return self.tokens[self.at] if self.at < len(self.tokens) else Token("end", "")

    def take(self, *words: str) -> str:
        """Consume the next token if it is one of these symbols or keywords."""
        token = self.peek()
        if token.kind in ("symbol", "name") and token.text.lower() in words:
            self.at += 1
            return token.text.lower()
        return ""

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.peek()
        found = "the end" if token.kind == "end" else quote(token.text)
        hint = " Write numbers with a decimal point and no separators." if token.text == "," else ""
        if token.kind in ("name", "number"):
            hint = " Put a name with spaces in backticks, and write * to multiply."
        self.fail(f"expected {wanted}, but found {found}.{hint}")

    def close(self, bracket: str = ")") -> None:
        if not self.take(bracket):
            self.unexpected(quote(bracket))

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > (most := LIMITS["levels of brackets"]):
            self.fail(f"it has too many levels of brackets or of `not`, and the limit is {most}. Write it with fewer.")

    def number(self) -> float:
        text = self.peek().text
        self.at += 1
        value = float(text.rstrip("%")) / (100 if text.endswith("%") else 1)
        if not math.isfinite(value):
            self.fail(f"{text} is too large. Use a smaller number.")
        return value

    def name(self, wanted: str) -> str:
        token = self.peek()
        if token.kind not in ("name", "quoted"):
            self.unexpected(wanted)
        self.at += 1
        return token.text

    def condition(self, operator: str) -> Condition:
        parts: list[Condition] = []
        while not parts or self.take(operator):
            parts.append(self.condition("and") if operator == "or" else self.test())
        return parts[0] if len(parts) == 1 else Logic(operator, tuple(parts))

    def test(self) -> Condition:
        if opener := self.take("not", "("):
            self.deeper()
            inner = Logic("not", (self.test(),)) if opener == "not" else self.condition("or")
            if opener == "(":
                self.close()
            self.depth -= 1
            return inner
        attribute = self.name("a condition such as region == 'Asia'")
        if operator := self.take("==", "!=", "<=", ">=", "<", ">"):
            return Test(attribute, operator, (self.literal(),))
        negated = self.take("not")
        if not self.take("in"):
            return self.unexpected("'in'") if negated else Test(attribute)
        opener = self.take("(", "[") or self.unexpected("a list such as ['Asia', 'Africa']")
        values = [self.literal()]
        while self.take(","):
            values.append(self.literal())
        self.close(")" if opener == "(" else "]")
        return Test(attribute, "!=" if negated else "==", tuple(values))

    def literal(self) -> str | float:
        sign = -1.0 if self.take("-") else 1.0
        token = self.peek()
        ahead = self.tokens[self.at : self.at + _TOKENS_IN_A_DATE]
        if sign > 0 and _BARE_DATE.fullmatch(date := "".join(each.text for each in ahead)):
            self.at += len(ahead)
            return date
        if token.kind == "number":
            return sign * self.number()
        if sign < 0:
            self.unexpected("a number")
        if token.kind == "text":
            self.at += 1
            return token.text[1:-1]
        return self.name("a value such as 'Asia' or 3")
