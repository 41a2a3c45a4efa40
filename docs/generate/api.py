"""The page of the public Python API, from its signatures and docstrings."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from types import ModuleType
from typing import Any

from .docstrings import as_markdown
from .markup import NOTICE, paragraphs, table

MODULES = {
    "bench.api": "Runs a scenario from Python, and opens a run. [The guide](python.md) has an example.",
    "bench.testing": (
        "The types of the pytest plugin. The fixture `start_rig` is a `StartRig`, and calling it returns a `HilRig`. "
        "[Test my controller](testing.md#writing-a-test) has an example."
    ),
    "bench.gym": "Makes a scenario a Gymnasium environment. [The guide](gymnasium.md) has an example.",
    "plc_emulator.client": "The Modbus clients for [a controller](controllers.md) that is written in Python.",
    "can_bus.client": "The client for a fuel cell and its load on [the CAN bus](can.md).",
    "bench.plug_in": "The parts from which you build [a device of your own](plug-ins.md).",
}
INTRODUCTION = """\
This page lists the public Python API, which stays compatible from release to release. Import each name from the module
that it is listed under. All other modules are internal."""
OUR_PACKAGES = ("bench", "can_bus", "plc_emulator")
SPECIAL_METHODS = ("__init__", "__call__", "__getitem__", "__bool__")
LINE_LENGTH = 100

Function = ast.FunctionDef | ast.AsyncFunctionDef


def page() -> str:
    """A section for each public module, with each name in its `__all__`."""
    overview = [(f"[`{name}`](#{name.replace('.', '')})", purpose) for name, purpose in MODULES.items()]
    parts = ["# Python API", NOTICE, INTRODUCTION, table(("Module", "Purpose"), overview)]
    for name in MODULES:
        parts += [f"## {name}", *module_parts(import_module(name))]
    return paragraphs(parts) + "\n"


def module_parts(module: ModuleType) -> Iterator[str]:
    """The module's functions and classes, and then its constants."""
    constants = []
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value):
            yield from class_parts(name, value)
        elif inspect.isfunction(value):
            yield f"### {name}"
            yield code(signature(definition(value), name))
            yield as_markdown(value.__doc__)
        else:
            constants.append((f"`{name}`", constant(value)))
    if constants:
        yield f"### Constants of {module.__name__}"
        yield table(("Name", "Value"), constants)


def constant(value: Any) -> str:
    """A value in a form that is the same on every machine."""
    if isinstance(value, tuple | list):
        return ", ".join(map(constant, value))
    if isinstance(value, str | int | float):
        return f"`{value!r}`"
    if inspect.isclass(value):
        return f"`{getattr(value, 'KIND', value.__name__)}`"
    return f"The path of `{value.name}`" if hasattr(value, "read_text") else f"A `{type(value).__name__}`"


def class_parts(name: str, cls: type) -> Iterator[str]:
    """A class's description, its fields and its methods, with those that it inherits from our other classes."""
    ancestors = [base for base in reversed(cls.__mro__) if base.__module__.partition(".")[0] in OUR_PACKAGES]
    statements = [statement for base in ancestors for statement in definition(base).body]
    methods = {node.name: node for node in statements if isinstance(node, Function) and is_public(node.name)}
    constructor = methods.pop("__init__", None)
    yield f"### {name}"
    if constructor:
        yield code(f"class {signature(constructor, name).removesuffix(' -> None')}")
    else:
        bases = ", ".join(base.__name__ for base in cls.__bases__ if base is not object)
        yield code("\n".join([f"class {name}({bases})" if bases else f"class {name}", *fields(cls, statements)]))
    yield as_markdown(ast.get_docstring(definition(cls)))
    if constructor:
        yield as_markdown(ast.get_docstring(constructor))
    for method in methods.values():
        title = f"{name}.{method.name}"
        if is_property(method):
            yield code(title + (f": {ast.unparse(method.returns)}" if method.returns else ""))
        else:
            yield code(signature(method, title))
        yield as_markdown(inspect.getdoc(getattr(cls, method.name)) if is_documented(method, statements) else None)


def is_documented(method: Function, statements: list[ast.stmt]) -> bool:
    """Whether the docstring is ours, and not one that a library's base class gives."""
    return any(
        ast.get_docstring(node) for node in statements if isinstance(node, Function) and node.name == method.name
    )


def fields(cls: type, statements: list[ast.stmt]) -> list[str]:
    """The members of an enumeration, or the typed fields of a record, as lines of its class."""
    if issubclass(cls, Enum):
        return [f"    {member.name} = {member.value!r}" for member in cls]
    lines = {}
    for node in statements:
        if isinstance(node, ast.AnnAssign) and is_public(name := ast.unparse(node.target)):
            has_plain_default = node.value and not isinstance(node.value, ast.Call)
            lines[name] = (
                f"    {ast.unparse(node)}" if has_plain_default else f"    {name}: {ast.unparse(node.annotation)}"
            )
    return list(lines.values())


def signature(function: Function, title: str) -> str:
    """A signature as the source has it, without `self`. A long one gets a line for each parameter."""
    given = function.args
    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + list(given.defaults)
    parts = [parameter(*pair) for pair in zip(positional, defaults, strict=True) if pair[0].arg not in ("self", "cls")]
    if given.vararg or given.kwonlyargs:
        parts.append(f"*{parameter(given.vararg, None)}" if given.vararg else "*")
    parts += [parameter(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    if given.kwarg:
        parts.append(f"**{parameter(given.kwarg, None)}")
    result = f" -> {ast.unparse(function.returns)}" if function.returns else ""
    one_line = f"{title}({', '.join(parts)}){result}"
    if len(one_line) <= LINE_LENGTH:
        return one_line
    return "\n".join([f"{title}(", *(f"    {part}," for part in parts), f"){result}"])


def parameter(argument: ast.arg, default: ast.expr | None) -> str:
    """One parameter, with its type and its default."""
    return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")


def definition(value: Any) -> Any:
    """The syntax tree of a class or a function. Types then read as they were written, in every version of Python."""
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def is_public(name: str) -> bool:
    """Whether users call or read the member."""
    return not name.startswith("_") or name in SPECIAL_METHODS


def is_property(method: Function) -> bool:
    """Whether the method is read like an attribute."""
    return any(ast.unparse(decorator).endswith(("property", ".setter")) for decorator in method.decorator_list)


def code(text: str) -> str:
    """A block of Python."""
    return f"```python\n{text}\n```"
