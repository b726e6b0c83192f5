"""A shorter route from a built-in kernel to LLVM's code.

numba spends much of its time on references and on array expressions, which kernels that cannot allocate do not have.
It also copies an array's description to the stack each time that it reads an element, and LLVM must then undo that.
"""

from typing import Any

from numba import types
from numba.core import cgutils, compiler, compiler_machinery, lowering, typed_passes

_NEEDLESS = (typed_passes.NopythonRewrites, typed_passes.IRLegalization)
"""The first fuses array expressions. The second marks where each variable's reference is released."""
_NUMBERS = (types.float64, types.int64)


class _Lower(lowering.Lower):
    def _element(self, array: Any, index: Any) -> Any:
        """A pointer to one number of an array, or None for any other kind of indexing, which is left to numba."""
        kind, given = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(given, types.BaseTuple)
        axes = [types.unliteral(each) for each in (given if is_tuple else [given])]
        if type(kind) is not types.Array or kind.dtype not in _NUMBERS or axes != [types.int64] * kind.ndim:
            return None
        context, builder = self.context, self.builder
        model, value, position = context.data_model_manager[kind], self.loadvar(array.name), self.loadvar(index.name)
        return cgutils.get_item_pointer2(
            context,
            builder,
            data=model.get(builder, value, "data"),
            shape=cgutils.unpack_tuple(builder, model.get(builder, value, "shape")),
            strides=cgutils.unpack_tuple(builder, model.get(builder, value, "strides")),
            layout=kind.layout,
            inds=cgutils.unpack_tuple(builder, position) if is_tuple else [position],
            wraparound=True,
        )

    def lower_getitem(self, wanted: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if self.context.enable_boundscheck or (element := self._element(array, index)) is None:
            return super().lower_getitem(wanted, expression, array, index, signature)
        return self.context.cast(self.builder, self.builder.load(element), signature.return_type, wanted)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if self.context.enable_boundscheck or (element := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        given, held = self.typeof(value.name), signature.args[0].dtype
        return self.builder.store(self.context.cast(self.builder, self.loadvar(value.name), given, held), element)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "mse_lowering"
    lowering_class = _Lower


class Translation(compiler.Compiler):
    """numba's pipeline, less what built-in kernels do not need."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]
