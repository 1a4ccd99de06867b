"""A hint to the processor, for which Numba has no function."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def prefetch(array: Any, index: Any) -> None:
    """Start to bring an element from memory, if compiled. The index may lie outside the array."""


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
    word = ir.IntType(32)
    hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
    builder.call(function, [address, word(0), word(3), word(1)])  # for reading, to keep, and as data
    return context.get_dummy_value()


_hint: Any = intrinsic(lambda _context, array, index: (types.void(array, types.int64), _generate))
overload(prefetch, inline="always")(lambda array, index: lambda array, index: _hint(array, index))
