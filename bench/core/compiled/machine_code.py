"""The machine code of each step: compiled once, kept in the user's cache folder, and loaded from there.

A step takes records, and returns nothing. It may call other plain functions that its module imports by name, and those
of `math`. It can neither raise nor allocate, so its machine code needs only the C library, and loads without numba.
The name of a file in the cache is a hash of all that went into it. So no change of the source can go unnoticed.
"""

import ctypes
import hashlib
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import EnumType
from functools import cache, partial
from pathlib import Path
from threading import Lock
from types import FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from platformdirs import user_cache_path

_LOCK = Lock()


def compiled(step: Callable[..., None], *records: Any) -> Callable[[], None]:
    """A call of that step on those records, in machine code."""
    pointers = [ctypes.byref(record) for record in records]
    prototype = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * len(records))
    return partial(prototype(address_of_step(step, tuple(map(type, records)))), *pointers)


def address_of_step(step: Callable[..., None], record_types: tuple[type, ...]) -> int:
    """The address of a C function that does what `step` does, and takes a pointer to each record."""
    with _LOCK:
        return _load(step, record_types)


@cache
def _load(step: FunctionType, record_types: tuple[type, ...]) -> int:
    functions = _called_functions(step)
    symbol = f"{step.__name__}_{_digest(functions, record_types)}"
    path = user_cache_path("h2bench") / symbol
    try:
        code = zlib.decompress(path.read_bytes())
    except (OSError, zlib.error):
        code = _compile(functions, record_types, symbol)
        _keep(path, zlib.compress(code))
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))


def _compile(functions: Sequence[FunctionType], record_types: Sequence[type], symbol: str) -> bytes:
    _announce()
    from bench.core.compiled.compiler import compile_step  # numba takes half a second to start

    return compile_step(functions, record_types, symbol, _machine())


@cache
def _announce() -> None:
    once = f"is done only once if {user_cache_path('h2bench')} is writable"
    print(f"Compiling the plant's devices. That takes some seconds, and {once}.", file=sys.stderr)


def _keep(path: Path, content: bytes) -> None:
    """Another process sees the whole file or none. Without a folder to write in, each run compiles."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f".{uuid4().hex}")
        unfinished.write_bytes(content)
        unfinished.replace(path)


def _machine() -> Any:
    """For any processor of this architecture, so that all such machines compute the same values."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(opt=2, jit=True)


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())


def _called_functions(step: FunctionType) -> list[FunctionType]:
    """The step, and after it all that it calls, directly or not."""
    found = [step]
    for function in found:
        found += (each for each in _outer_values(function) if isinstance(each, FunctionType) and each not in found)
    return found


def _outer_values(function: FunctionType) -> Iterator[object]:
    """What the function takes from outside: what it encloses, its global names, and the numbers in their modules."""
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names = function.__code__.co_names
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType):
            yield from (
                each for each in map(vars(value).get, names) if isinstance(each, int | float | tuple | EnumType)
            )


def _digest(functions: Sequence[FunctionType], record_types: Sequence[type]) -> str:
    compiler = Path(__file__).with_name("compiler.py").read_bytes()
    parts: list[object] = [compiler, llvmlite.__version__, llvm.get_default_triple()]
    parts += (np.dtype(each).descr for each in record_types)
    for function in functions:
        code = function.__code__
        parts += (code.co_code, code.co_consts, code.co_names, code.co_varnames, function.__defaults__)
        parts += map(_content, _outer_values(function))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _content(value: object) -> object:
    """What the compiler takes from an outer value."""
    if isinstance(value, EnumType):
        return dict(value.__members__)
    if isinstance(value, FunctionType | ModuleType):
        return value.__name__
    return getattr(value, "_fields", value) if isinstance(value, type) else value
