"""The machine code of a dot product that is summed in a fixed number of lanes."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic
def dot_in_lanes(typing: Any, a: Any, b: Any, chunks: Any) -> Any:
    if not a.layout == b.layout == "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        arrays = [
            context.make_array(kind)(context, builder, each) for kind, each in zip((a, b), arguments, strict=False)
        ]
        total = cgutils.alloca_once_value(builder, vector([0.0] * LANES))
        with cgutils.for_range(builder, arguments[2]) as loop:
            places = [builder.gep(builder.bitcast(each.data, vector.as_pointer()), [loop.index]) for each in arrays]
            product = builder.fmul(*(builder.load(place, align=8) for place in places))
            builder.store(builder.fadd(builder.load(total), product), total)
        lanes = [builder.extract_element(builder.load(total), ir.IntType(32)(lane)) for lane in range(LANES)]
        while len(lanes) > 1:
            lanes = [builder.fadd(lanes[i], lanes[i + len(lanes) // 2]) for i in range(len(lanes) // 2)]
        return lanes[0]

    return types.float64(a, b, types.int64), generate
