"""The grammar of a constraint. Text is parsed into data and never evaluated."""

from functools import lru_cache

from slopeopt._utils.conditions import ConditionParser
from slopeopt._utils.names import quote, suggestion
from slopeopt.optimize.constraints.expressions import BLANK, ONE, Comparison, Sum, Term, add
from slopeopt.optimize.constraints.registry import QUANTITIES

_FLIPPED = {"<=": ">=", ">=": "<=", "==": "=="}
_LARGEST_NUMBER = 1e100  # Absolute, for a coefficient or a bound. Products of larger ones can overflow.


@lru_cache(maxsize=4096)
def parse(text: str, frontier: bool = False) -> Comparison:
    """Parse one constraint. A frontier has ``?`` alone on one side."""
    return _Parser(text, "`frontier`" if frontier else "the constraint").comparison(frontier)


class _Parser(ConditionParser):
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
