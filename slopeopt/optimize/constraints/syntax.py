"""The grammar of a constraint. Text is parsed into data and never evaluated."""

import math
import re
from functools import lru_cache
from typing import NamedTuple, NoReturn

from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import quote, suggestion
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.expressions import BLANK, ONE, Comparison, Condition, Logic, Sum, Term, Test, add
from slopeopt.optimize.constraints.registry import QUANTITIES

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
_FLIPPED = {"<=": ">=", ">=": "<=", "==": "=="}
_LARGEST_NUMBER = 1e100  # Absolute, for a coefficient or a bound. Products of larger ones can overflow.


class Token(NamedTuple):
    kind: str
    text: str


@lru_cache(maxsize=4096)
def parse(text: str, frontier: bool = False) -> Comparison:
    """Parse one constraint. A frontier has ``?`` alone on one side."""
    check_limit("characters in a constraint", len(text), "Use share() or mean() with an attribute.")
    return _Parser(text).comparison(frontier)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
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
        raise InputError(f"In the constraint {quote(self.text)}: {reason}")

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
        check_limit("levels of brackets in a constraint", self.depth, "Multiply the brackets out.")

    def comparison(self, frontier: bool) -> Comparison:
        left = self.sum()
        if strict := self.take("<", ">", "!="):
            self.fail(f"{strict} cannot be a limit. Use <=, >= or ==.")
        operator = self.take(*_FLIPPED) or self.unexpected("<=, >= or ==")
        right = self.sum()
        if self.take(*_FLIPPED, "<", ">", "and", "or"):
            self.fail("it holds more than one comparison. Write each as its own constraint.")
        if self.peek().kind != "end":
            self.unexpected("the end")
        if set(left) <= {ONE, BLANK}:
            left, operator, right = right, _FLIPPED[operator], left
        if set(left) <= {ONE, BLANK}:
            self.fail("it compares only numbers. Put a name that is a number in backticks, as in `2`.")
        if not all(abs(value) < _LARGEST_NUMBER for value in (*left.values(), *right.values())):
            self.fail("a number in it is too large. Use a smaller one.")
        if frontier and (right != {BLANK: 1.0} or BLANK in left):
            self.fail("a frontier needs ? alone as its bound, as in 'kl() <= ?'.")
        if not frontier and (BLANK in left or BLANK in right):
            self.fail("? belongs in `frontier`. Give this constraint a number.")
        return Comparison(self.text, left, operator, right)

    def sum(self) -> Sum:
        total = self.product()
        while sign := self.take("+", "-"):
            total = add(total, self.product(), 1.0 if sign == "+" else -1.0)
        return total

    def product(self) -> Sum:
        total = self.factor()
        while operator := self.take("*", "/"):
            other = self.factor()
            if operator == "*" and set(other) != {ONE}:
                total, other = other, total
            if set(other) != {ONE}:
                self.fail("it must be linear. Multiply or divide a quantity only by a number.")
            if operator == "/" and other[ONE] == 0:
                self.fail("it divides by zero.")
            total = add({}, total, other[ONE] if operator == "*" else 1 / other[ONE])
        return total

    def factor(self) -> Sum:
        sign = 1.0
        while symbol := self.take("+", "-"):
            sign = -sign if symbol == "-" else sign
        if self.take("("):
            self.deeper()
            inner = self.sum()
            self.close()
            self.depth -= 1
            return add({}, inner, sign)
        if self.take("?"):
            return {BLANK: sign}
        token = self.peek()
        if token.kind == "number":
            return {ONE: sign * self.number()}
        if token.kind == "text":
            self.fail(f"quotes are for values in a condition. Write a name as `{token.text[1:-1]}`.")
        name = self.name("a name, a number or a quantity such as max()")
        if token.kind == "name" and self.take("("):
            return {self.call(name): sign}
        return {Term("weight", name): sign}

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

    def call(self, function: str) -> Term:
        kind = function.lower()
        if kind not in QUANTITIES:
            self.fail(f"{quote(function)} is not a quantity. {suggestion(function, QUANTITIES)}")
        takes = QUANTITIES[kind].argument
        if takes in ("nothing", "optional condition") and self.take(")"):
            return Term(kind)
        if takes == "nothing":
            self.fail(f"{kind}() takes nothing between its brackets.")
        if takes == "attribute":
            term = Term(kind, self.name(f"an attribute, as in {kind}(cost)"))
        else:
            term = Term(kind, condition=self.condition("or"))
        self.close()
        return term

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
        if token.kind == "number":
            return sign * self.number()
        if sign < 0:
            self.unexpected("a number")
        if token.kind == "text":
            self.at += 1
            return token.text[1:-1]
        return self.name("a value such as 'Asia' or 3")
