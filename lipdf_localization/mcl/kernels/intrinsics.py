"""Two things that Numba cannot say in Python. LLVM lowers both for whichever processor runs."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from lipdf_localization.mcl.constants import ROW

MAX_RUNS = 257  # Bytes whose sum always fits 16 bits.


def _on_stack(typing_context: Any, length: Any, element: Any) -> Any:
    if not isinstance(length, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_data_type(element.dtype)
        return cgutils.alloca_once(builder, kind, size=length.literal_value)

    return types.CPointer(element.dtype)(length, element), emit


def _add_runs(
    typing_context: Any, flat: Any, start: Any, offsets: Any, count: Any, out: Any, at: Any
) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, indices, target = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data
            for k in (0, 2, 4)
        )
        bytes_, shorts, floats = (
            ir.VectorType(element, ROW)
            for element in (ir.IntType(8), ir.IntType(16), ir.FloatType())
        )
        base = builder.gep(source, [arguments[1]])
        total = cgutils.alloca_once_value(builder, ir.Constant(shorts, None))
        with cgutils.for_range(builder, arguments[3]) as loop:
            run = builder.gep(base, [builder.load(builder.gep(indices, [loop.index]))])
            values = builder.load(builder.bitcast(run, bytes_.as_pointer()), align=1)
            builder.store(builder.add(builder.load(total), builder.zext(values, shorts)), total)
        row = builder.bitcast(builder.gep(target, [arguments[5]]), floats.as_pointer())
        sums = builder.uitofp(builder.load(total), floats)
        builder.store(builder.fadd(builder.load(row, align=4), sums), row, align=4)
        return context.get_dummy_value()

    return types.void(flat, types.intp, offsets, types.intp, out, types.intp), emit


# on_stack(length, element) points to scratch memory that lasts until the caller returns. It
# costs no allocation, and the compiler knows that it overlaps no argument.
on_stack: Any = intrinsic(_on_stack)

# add_runs(flat, start, offsets, count, out, at) adds flat[start + offset:][:ROW] to
# out[at:][:ROW] for the first count <= MAX_RUNS offsets, with the sum held in one register.
add_runs: Any = intrinsic(_add_runs)
