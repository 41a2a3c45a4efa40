"""Makes the mutants of a module, with mutmut's operators.

mutmut's own command mutates only the bodies of functions, which leaves out tables and constants such as the unit table.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

import libcst as cst
import libcst.matchers as match
from mutmut.mutation.mutators import mutation_operators


@dataclass(frozen=True)
class Mutant:
    """A module's source with one small change."""

    source: str
    line: int
    name: str  # the function and the changed line, so that it stays the same when other lines move


def drop_a_bound(call: cst.Call) -> Iterator[cst.BaseExpression]:
    """Replace `min(a, b)` or `max(a, b)` with each of its arguments. mutmut has no operator for a missing clamp."""
    is_clamp = match.matches(call.func, match.Name("min") | match.Name("max"))
    if is_clamp and len(call.args) > 1 and not any(argument.keyword or argument.star for argument in call.args):
        for argument in call.args:
            yield argument.value.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


# A string is already mutated by wrapping it in XX. A change of its case would ask the same of the tests again.
_LEFT_OUT = ("string.lower", "string.upper")
_OPERATORS = [(kind, operator) for kind, name, operator in mutation_operators if name not in _LEFT_OUT]
_OPERATORS.append((cst.Call, drop_a_bound))
_NOT_MUTATED = match.OneOf(
    match.Annotation(),
    match.Decorator(),
    match.Assign(targets=[match.AssignTarget(match.Name("KPIS"))]),  # labels for the report
    match.Call(func=match.Name("CheckLabel") | match.Name("KpiLabel") | match.Attribute(match.Name("CheckLabel"))),
    match.Call(func=match.Name("zip")),  # `strict` guards only against a mistake in the caller
)
_KPI_DECLARATION = match.Call(func=match.Attribute(attr=match.Name("kpi")), args=[match.AtLeastN(n=4)])


def mutants_of(path: Path, functions: Collection[str]) -> Iterator[Mutant]:
    """Every distinct mutant of those functions or classes in the file, or of the whole file if none is named."""
    source = path.read_text(encoding="utf-8")
    tree = cst.parse_module(source)
    seen = {source}
    for node, scopes in _nodes(tree, ("module",)):
        if functions and set(scopes).isdisjoint(functions):
            continue
        for kind, operator in _OPERATORS:
            for replacement in operator(node) if isinstance(node, kind) else ():
                mutated = tree.deep_replace(node, replacement).code
                if mutated not in seen:
                    seen.add(mutated)
                    line, change = _changed_lines(source, mutated)
                    yield Mutant(mutated, line, f"{scopes[-1]}: {change}")


def _nodes(node: cst.CSTNode, scopes: tuple[str, ...]) -> Iterator[tuple[cst.CSTNode, tuple[str, ...]]]:
    """The node and all below it, each with the names of the classes and functions around it."""
    if match.matches(node, _NOT_MUTATED):
        return
    if isinstance(node, cst.FunctionDef | cst.ClassDef):
        scopes = (*scopes, node.name.value)
    yield node, scopes
    meaning = node.args[2] if match.matches(node, _KPI_DECLARATION) else None  # which is a label too
    for child in node.children:
        if child is not meaning:
            yield from _nodes(child, scopes)


def _changed_lines(source: str, mutated: str) -> tuple[int, str]:
    """The number of the first line that differs, and the new text of the lines that differ."""
    before = source.splitlines()
    after = mutated.splitlines()
    changes = [change for change in SequenceMatcher(None, before, after).get_opcodes() if change[0] != "equal"]
    _, first, last, new_first, new_last = changes[0]
    lines = after[new_first:new_last] or ["without", *before[first:last]]
    return first + 1, " ".join(line.partition("  # ")[0].strip() for line in lines)
