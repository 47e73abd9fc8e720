"""Parses an expression into a tree of the allowed forms. Nothing here runs code."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from hybridsim.blocks.units import TABLE

from . import limits
from .errors import InputError, Place
from .nodes import Node
from .tokens import Token, tokenise

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = (("or",), ("and",), ("not",), COMPARISONS, ("+", "-"), ("*", "/", "@"))


@dataclass(frozen=True, slots=True)
class Term:
    """One node in the tree of an expression. By `kind`, `value` is:

    number: (float, unit); text, name, call, keyword, unary: the text, name or operator;
    chain: the operator tokens between its parts; slice: an index or a `slice`, in which a term
    that is among its parts may stand for a number; index, list, choice: nothing.
    The parts of a choice are the condition and its two values.
    """

    kind: str
    place: Place
    value: Any = None
    parts: tuple[Term, ...] = ()
    unit_text: str = ""  # of a number, as it is written
    grouped: bool = False  # it stands in parentheses of its own

    def names(self) -> Iterator[Term]:
        if self.kind == "name":
            yield self
        for part in self.parts:
            yield from part.names()


def parse(node: Node) -> Term:
    if isinstance(node.value, list):
        return Term("list", node.place, parts=tuple(map(parse, node.value)))
    if not isinstance(node.value, str):
        raise InputError("a number, a list or an expression belongs here", node.place)
    return _Parser(tokenise(node.value, node.place)).whole()


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.at, self.depth = tokens, 0, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *symbols: str) -> Token | None:
        token = self.next
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self.at += 1
        return token

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(f"`{symbol}`")

    def unexpected(self, wanted: str) -> InputError:
        token = self.next
        if token.text == "," and self.at and self.tokens[self.at - 1].kind == "number":
            decimals = "write decimals with a point, as in 1.5, and a vector in [ ]"
            return InputError("a comma cannot stand in a number", token.place, decimals)
        found = "the expression ends" if token.kind == "end" else f"`{token.text}` stands"
        return InputError(f"{found} where {wanted} belongs", token.place, self.hint())

    def hint(self) -> str | None:
        token, last = self.next, self.tokens[self.at - 1] if self.at else None
        if token.text == "=":
            return "write `==` to compare"
        if last is None or (last.kind == "symbol" and last.text not in ")]"):
            return None
        if token.kind == "name" and token.text in TABLE and last.kind != "number":
            return f"a unit follows a number. After anything else, write `* 1 {token.text}`"
        if token.kind == "number" and re.match(r"\d+/\d+", token.after):
            return "write a mixed fraction as a decimal, as in 1.5"
        if token.kind == "number" or token.text == "[":
            return f"for a list, write commas: {token.with_commas}"
        if token.kind == "name" or token.text == "(":
            return "write `*` for a product, or a comma between the elements of a list"
        return None

    def nested(self, read: Callable[[], Term]) -> Term:
        self.deepen()
        term = read()
        self.depth -= 1
        return term

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            cause = f"the expression nests deeper than the limit of {limits.NESTING}"
            raise InputError(cause, self.next.place, "split it into several blocks")

    def whole(self) -> Term:
        term = self.choice()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return term

    def choice(self) -> Term:
        value = self.chain(0)
        if not (token := self.take("if")):
            return value
        condition = self.chain(0)
        self.expect("else")
        return Term("choice", token.place, parts=(condition, value, self.nested(self.choice)))

    def chain(self, level: int) -> Term:
        if level == len(_LEVELS):
            return self.signed()
        if _LEVELS[level] == ("not",):
            if token := self.take("not"):
                return Term("unary", token.place, "not", (self.nested(lambda: self.chain(level)),))
            return self.chain(level + 1)
        parts, operators = [self.chain(level + 1)], []
        while token := self.take(*_LEVELS[level]):
            operators.append(token)
            parts.append(self.chain(level + 1))
        return Term("chain", parts[0].place, operators, tuple(parts)) if operators else parts[0]

    def signed(self) -> Term:
        if token := self.take("-", "+"):
            return Term("unary", token.place, token.text, (self.nested(self.signed),))
        base, depth = self.atom(), self.depth
        while token := self.take("["):
            self.deepen()
            base = Term("index", token.place, parts=(base, *self.listed(self.index, "]")))
        self.depth = depth
        if token := self.take("**", "^"):
            return Term("chain", base.place, [token], (base, self.nested(self.signed)))
        return base

    def atom(self) -> Term:
        token = self.next
        if self.take("("):
            inner = self.nested(self.choice)
            self.expect(")")
            return replace(inner, grouped=True)
        if self.take("["):
            return Term("list", token.place, parts=self.listed(self.choice, "]"))
        if token.kind in ("symbol", "end"):
            raise self.unexpected("a number or a name")
        self.at += 1
        if token.kind == "number":
            value = token.number, token.unit
            return Term("number", token.place, value, unit_text=token.unit_text)
        if token.kind == "name" and self.take("("):
            return Term("call", token.place, token.text, self.listed(self.argument, ")"))
        return Term(token.kind, token.place, token.text)

    def listed(self, read: Callable[[], Term], closing: str) -> tuple[Term, ...]:
        parts = []
        while not self.take(closing):
            parts.append(self.nested(read))
            if not self.take(","):
                self.expect(closing)
                break
        return tuple(parts)

    def argument(self) -> Term:
        token = self.next
        if token.kind == "name" and self.tokens[self.at + 1].text == "=":
            self.at += 2
            return Term("keyword", token.place, token.text, (self.choice(),))
        return self.choice()

    def index(self) -> Term:
        place, bounds = self.next.place, [self.bound()]
        while len(bounds) < 3 and self.take(":"):
            bounds.append(self.bound())
        computed = tuple(bound for bound in bounds if isinstance(bound, Term))
        if len(bounds) > 1 and bounds[2:] != [0]:
            return Term("slice", place, slice(*bounds), computed)
        if bounds[0] is None or len(bounds) > 1:
            raise self.unexpected("a whole number, or a slice such as `0:3`,")
        return Term("slice", place, bounds[0], computed)

    def bound(self) -> int | Term | None:
        """An index or one part of a slice: a whole number, an expression, or nothing."""
        if self.next.kind == "end" or self.next.text in (":", ",", "]"):
            return None
        first, term = self.at, self.choice()
        written = "".join(token.text for token in self.tokens[first : self.at])
        plain = re.fullmatch(r"-?[0-9]{1,9}", written) and not self.tokens[self.at - 1].unit
        return int(written) if plain else term
