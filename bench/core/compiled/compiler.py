"""Compiles a step with numba, to machine code that stands on its own."""

from collections.abc import Callable, Sequence
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload, register_jitable

from bench.core.compiled import loop

# Without numba's runtime a step cannot allocate. A division by zero gives what it gives in C.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_RUNTIME_PREFIXES = ("numba_", "NRT_", "Py")


def compile_step(functions: Sequence[FunctionType], record_types: Sequence[type], symbol: str, machine: Any) -> bytes:
    """An object file for the `machine`. Its one public `symbol` is the first of the `functions`, which calls the rest.

    Raises TypeError for a step that can raise an exception, since the compiled loop could not pass that on.
    """
    step, *called = functions
    for function in called:
        _make_callable(function)
    signature = numba.void(*(numba.from_dtype(np.dtype(each)) for each in record_types))
    compiled = numba.cfunc(signature, **_OPTIONS)(step)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)  # which removes numba's error paths, where nothing can fail
    if any(each.name.startswith(_RUNTIME_PREFIXES) for each in (*module.functions, *module.global_variables)):
        raise TypeError(f"{step.__name__} can raise an exception, so it cannot be a step")
    return bytes(machine.emit_object(module))


@cache
def _make_callable(function: FunctionType) -> None:
    if function.__name__ not in _PRIMITIVES:
        register_jitable(**_OPTIONS)(function)


def _pointer(builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, kind.as_pointer())


def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """A function that takes fewer records ignores the other pointers, as C allows."""
    address, records = arguments
    pointers = [builder.extract_value(records, place) for place in range(loop.MOST_RECORDS)]
    builder.call(_pointer(builder, address, ir.FunctionType(ir.VoidType(), [each.type for each in pointers])), pointers)


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_pointer(builder, arguments[0], context.get_value_type(signature.return_type)))


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[1], _pointer(builder, arguments[0], ir.DoubleType()))


def _define(primitive: Callable[..., Any], result: Any, generate: Callable[..., Any]) -> str:
    """Give one of the loop's primitives its machine code. Returns its name."""

    @intrinsic  # type: ignore[untyped-decorator]
    def lowered(context: Any, address: Any, value: Any) -> Any:
        return result(address, value), generate

    @overload(primitive, strict=False, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
    def choose(address: Any, value: Any = 0) -> Any:
        return lambda address, value=0: lowered(address, value)

    return primitive.__name__


_PRIMITIVES = (
    _define(loop.call_address, numba.void, _call),
    _define(loop.load_float, numba.float64, _load),
    _define(loop.load_integer, numba.int64, _load),
    _define(loop.store_float, numba.void, _store),
)
