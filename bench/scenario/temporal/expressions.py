"""Arithmetic and conditions over signal names. The text is parsed, and never run."""

import ast
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Generic, TypeVar

from bench.core.formatting import format_number
from bench.core.panels import Signal, unknown_signal

Row = Sequence[float]
Truth = tuple[bool, float]  # and the margin: how far it is from changing, negative while false, infinite for a flag

_Number = Callable[[Row], float]
_Value = TypeVar("_Value")
MAX_CHARACTERS = 500
_DEEPEST = 100  # operations within each other
_FORMS = "Use signals, numbers, + - * /, abs, min, max, comparisons, and, or and not"
_ARITHMETIC: dict[type[ast.AST], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_COMPARISONS: dict[type[ast.AST], Callable[[float, float], Truth]] = {
    ast.Lt: lambda a, b: (a < b, b - a),
    ast.LtE: lambda a, b: (a <= b, b - a),
    ast.Gt: lambda a, b: (a > b, a - b),
    ast.GtE: lambda a, b: (a >= b, a - b),
    ast.Eq: lambda a, b: (True, math.inf) if a == b else (False, -abs(a - b)),
    ast.NotEq: lambda a, b: (False, -math.inf) if a == b else (True, abs(a - b)),
}


class Unknown(Exception):
    """An expression has no value in this second."""


@dataclass(frozen=True)
class Expression(Generic[_Value]):
    """Parsed text, with the signals that it names and its unit."""

    text: str
    columns: dict[str, int]  # of the signals that it names
    unit: str
    _compute: Callable[[Row], _Value]

    def values_in(self, row: Row) -> str:
        """The value of each of its signals in that row, as text for a message."""
        return ", ".join(f"{name} = {format_number(row[column] + 0)}" for name, column in self.columns.items())

    def __call__(self, row: Row) -> _Value:
        for name, column in self.columns.items():
            if math.isnan(row[column]):
                raise Unknown(f"{name} is unknown")
        return self._compute(row)


class Quantity(Expression[float]):
    """An expression whose value is a number. Calling it on a row raises Unknown if it has no value there."""

    @classmethod
    def parse(cls, text: str, signals: Sequence[Signal]) -> "Quantity":
        """Raises ValueError, which says how to mend the text."""
        parser = _Parser(text, signals)
        compute = parser.number(parser.tree)
        return cls(parser.text, *parser.found(), compute)


class Condition(Expression[Truth]):
    """An expression that is true or false. Calling it on a row gives that and the margin, or raises Unknown."""

    @classmethod
    def parse(cls, text: str, signals: Sequence[Signal]) -> "Condition":
        """Raises ValueError, which says how to mend the text."""
        parser = _Parser(text, signals)
        decide = parser.truth(parser.tree)
        return cls(parser.text, *parser.found(), decide)


class _Parser:
    """Turns the syntax tree of an expression into functions of a row. Raises ValueError for what it does not know."""

    def __init__(self, text: str, signals: Sequence[Signal]) -> None:
        self.text = " ".join(text.split())
        self._signals = {signal.name: (column, signal) for column, signal in enumerate(signals)}
        self._named: dict[str, int] = {}
        if len(self.text) > MAX_CHARACTERS:
            raise ValueError(f"write at most {MAX_CHARACTERS} characters")
        try:
            self.tree = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"it cannot be read. {_FORMS}, as in: tank_kwh > 20 and not cooling_on") from None
        level: list[ast.AST] = [self.tree]
        for _ in range(_DEEPEST):
            level = [child for node in level for child in ast.iter_child_nodes(node)]
        if level:
            raise ValueError(f"write fewer than {_DEEPEST} operations within each other")

    def found(self) -> tuple[dict[str, int], str]:
        """The columns of the signals that were named, and their unit if they have one in common."""
        if not self._named:
            raise ValueError("it names no signal, so it says nothing about the plant")
        units = {self._signals[name][1].unit for name in self._named} - {""}
        scaled = any(isinstance(node, ast.Mult | ast.Div) for node in ast.walk(self.tree))
        return self._named, units.pop() if len(units) == 1 and not scaled else ""

    def truth(self, node: ast.expr) -> Callable[[Row], Truth]:
        """The function for a node that must be a condition."""
        match node:
            case ast.BoolOp(op, values):
                return partial(_join, [self.truth(value) for value in values], isinstance(op, ast.Or))
            case ast.UnaryOp(ast.Not(), operand):
                inner = self.truth(operand)
                return lambda row: _negated(inner(row))
            case ast.Compare(left, ops, others) if all(type(op) in _COMPARISONS for op in ops):
                sides = [self.number(side) for side in (left, *others)]
                tests = [_COMPARISONS[type(op)] for op in ops]
                links = list(zip(tests, pairwise(sides), strict=True))
                return lambda row: min(test(a(row), b(row)) for test, (a, b) in links)
            case ast.Name() | ast.Attribute(ast.Name()):
                flag = self.number(node)
                if self._signals[ast.unparse(node)][1].whole:
                    return lambda row: (True, math.inf) if flag(row) else (False, -math.inf)
        self.number(node)
        raise ValueError(f"{ast.unparse(node)} is a number, not a condition. Compare it with something")

    def number(self, node: ast.expr) -> _Number:
        """The function for a node that must be a number."""
        match node:
            case ast.Constant(int() | float() as value) if abs(value) <= 1e18:
                return lambda row: value
            case ast.Name() | ast.Attribute(ast.Name()):  # on a site, a signal's name has a dot
                name = ast.unparse(node)
                if name not in self._signals:
                    raise ValueError(unknown_signal(name, list(self._signals)))
                self._named[name] = self._signals[name][0]
                return operator.itemgetter(self._named[name])
            case ast.UnaryOp(ast.USub(), operand):
                inner = self.number(operand)
                return lambda row: -inner(row)
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _combined(_ARITHMETIC[type(op)], self.number(left), self.number(right), ast.unparse(node))
            case ast.Call(ast.Name("abs"), [argument], []):
                inner = self.number(argument)
                return lambda row: abs(inner(row))
            case ast.Call(ast.Name("min" | "max" as name), [_, _, *_] as arguments, []):
                parts = [self.number(argument) for argument in arguments]
                pick = min if name == "min" else max
                return lambda row: pick(part(row) for part in parts)
        raise ValueError(f"{ast.unparse(node)} is not understood here. {_FORMS}")


def _negated(truth: Truth) -> Truth:
    holds, margin = truth
    return not holds, -margin


def _join(parts: Sequence[Callable[[Row], Truth]], deciding: bool, row: Row) -> Truth:
    """One operand that is `deciding` settles it, even if another has no value, so that it can guard a division."""
    results = []
    unknown = None
    for part in parts:
        try:
            results.append(part(row))
        except Unknown as error:
            unknown = error
    if unknown and not any(holds == deciding for holds, _ in results):
        raise unknown
    return max(results) if deciding else min(results)


def _combined(operation: Callable[[float, float], float], left: _Number, right: _Number, text: str) -> _Number:
    def compute(row: Row) -> float:
        try:
            if math.isfinite(value := operation(left(row), right(row))):
                return value
        except ArithmeticError:
            pass
        raise Unknown(f"{text} is no number")

    return compute
