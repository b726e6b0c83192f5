"""What numba needs to know of structs: their types, and the machine code that reads and writes them.

A struct is one pointer to a row of 64-bit words. Its arrays are described there by address, shape and
strides, and belong to the Python object, so passing a struct counts no references. Types are defined by
their fields alone, so the cache never pickles a user's class.
"""

import functools
import hashlib
import operator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils, ir as numba_ir, ir_utils
from numba.core.errors import TypingError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, bound_function, infer_global
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)
_field_names: set[str] = set()
SCALARS = (types.float64, types.int64, types.boolean)


def name_code(text: str) -> int:
    """A stable signed 64-bit code for a text."""
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little", signed=True)


class Field(NamedTuple):
    """Where a field starts in its struct, and, for a window, which word holds its current length."""

    name: str
    type: Any
    word: int
    length_word: int | None = None


class StructType(types.Type):
    def __init__(self, label: str, fields: tuple[Field, ...], frozen: bool) -> None:
        self.label = label
        self.fields = {field.name: field for field in fields}
        self.frozen = frozen
        _field_names.update(self.fields)
        super().__init__(f"{label}_{name_code(repr((fields, frozen))) % 16**12:012x}")


class StructsType(types.Type):
    """A tuple of structs of one type: the address of their addresses, then their count."""

    def __init__(self, item: StructType) -> None:
        self.item = item
        super().__init__(f"Structs[{item}]")


class HookType(types.Type):
    """A kernel bound to its settings: the address of each."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments
        super().__init__(f"Hook{arguments}")


class ChoiceType(types.Type):
    """A text setting, held as its code. Kernels can only compare it with a literal."""

    def __init__(self) -> None:
        super().__init__("Choice")


def words_needed(kind: Any) -> int:
    """The size of a field of this numba type."""
    if isinstance(kind, types.Array):
        return int(1 + 2 * kind.ndim)
    return 2 if isinstance(kind, StructsType | HookType | types.Optional) else 1


def _keep_writes(assignment: Any, *analysis: Any) -> None:
    """Tell numba that a struct's field is the caller's memory.

    After it inlines a comprehension or a closure, numba deletes writes to arrays that it takes to be local,
    and it can lose track of `a.b[i].c`.
    """
    value, caller_owned = assignment.value, analysis[-1]
    if isinstance(value, numba_ir.Expr) and value.op == "getattr" and value.attr in _field_names:
        caller_owned.add(assignment.target.name)


ir_utils.alias_analysis_extensions[numba_ir.Assign] = _keep_writes

for _pointer_type in (StructType, StructsType, HookType):
    register_model(_pointer_type)(models.OpaqueModel)


@register_model(ChoiceType)
class _ChoiceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD)


@unbox(StructType)
def _unbox_struct(kind: Any, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


def _word(builder: Any, struct: Any, index: Any, held: Any = _WORD) -> Any:
    offset = _WORD(index) if isinstance(index, int) else index
    return builder.bitcast(builder.gep(builder.bitcast(struct, _WORD.as_pointer()), [offset]), held.as_pointer())


def _fixed(builder: Any, struct: Any, index: Any, held: Any = _WORD) -> Any:
    """Load a word that never changes, which lets LLVM lift the load out of loops."""
    value = builder.load(_word(builder, struct, index, held))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _load_scalar(context: Any, builder: Any, struct: Any, kind: Any, index: int) -> Any:
    if kind == types.boolean:
        return builder.icmp_signed("!=", builder.load(_word(builder, struct, index)), _WORD(0))
    return builder.load(_word(builder, struct, index, context.get_value_type(kind)))


def _load_array(context: Any, builder: Any, struct: Any, field: Field) -> Any:
    model = context.data_model_manager[field.type]
    axes = range(field.type.ndim)
    shape = [_fixed(builder, struct, field.word + 1 + axis) for axis in axes]
    strides = [_fixed(builder, struct, field.word + 1 + len(axes) + axis) for axis in axes]
    if field.type.layout == "C":
        strides[-1] = _WORD(8)
    if field.length_word is not None:
        shape[0] = builder.load(_word(builder, struct, field.length_word))
    members = {
        "data": _fixed(builder, struct, field.word, context.get_data_type(field.type.dtype).as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
        "itemsize": _WORD(8),
        "nitems": functools.reduce(builder.mul, shape),
    }
    array = model.get_value_type()(None)
    for name, member in members.items():
        array = model.set(builder, array, member, name)
    return array


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name].type if name in struct.fields else None


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field = kind.fields[name]
    if isinstance(field.type, types.Array):
        return _load_array(context, builder, struct, field)
    if isinstance(field.type, StructsType | HookType):
        return _word(builder, struct, field.word, ir.IntType(8))
    if isinstance(field.type, StructType | ChoiceType):
        return _fixed(builder, struct, field.word, context.get_value_type(field.type))
    if isinstance(field.type, types.Optional):
        optional = context.make_helper(builder, field.type)
        optional.data = _load_scalar(context, builder, struct, field.type.type, field.word)
        optional.valid = _load_scalar(context, builder, struct, types.boolean, field.word + 1)
        return optional._getvalue()
    return _load_scalar(context, builder, struct, field.type, field.word)


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    field = kind.fields[name]
    if kind.frozen or field.type not in SCALARS:
        raise TypingError(f"{kind.label}.{name} cannot be replaced")
    value = context.cast(builder, values[1], given, field.type)
    if field.type == types.boolean:
        value = builder.zext(value, _WORD)
    builder.store(value, _word(builder, values[0], field.word, value.type))


@infer_global(operator.getitem)
class _Item(AbstractTemplate):
    def generic(self, given: Any, named: Any) -> Any:
        if isinstance(given[0], StructsType) and isinstance(given[1], types.Integer):
            return given[0].item(given[0], types.int64)


@lower_builtin(operator.getitem, StructsType, types.int64)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    structs, index = values
    if context.enable_boundscheck:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, _fixed(builder, structs, 1))):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of range",))
    return _fixed(builder, _fixed(builder, structs, 0, cgutils.voidptr_t), index, cgutils.voidptr_t)


@infer_global(len)
class _Count(AbstractTemplate):
    def generic(self, given: Any, named: Any) -> Any:
        if len(given) == 1 and isinstance(given[0], StructsType):
            return types.int64(*given)


@lower_builtin(len, StructsType)
def _count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _fixed(builder, values[0], 1)


@infer_getattr
class _HookAttributes(AttributeTemplate):
    key = HookType

    @bound_function("hook.run")
    def resolve_run(self, hook: HookType, given: Any, named: Any) -> Any:
        if len(given) == len(hook.arguments) and not named:
            return types.none(*hook.arguments)


@lower_builtin("hook.run", HookType, types.VarArg(types.Any))
def _run(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Settings of any struct type are one pointer, so every kernel of a contract is called alike.
    hook, *arguments = values
    kinds = (types.voidptr, *signature.args[1:])
    function = _fixed(builder, hook, 0, context.call_conv.get_function_type(types.none, kinds).as_pointer())
    settings = _fixed(builder, hook, 1, cgutils.voidptr_t)
    status, _ = context.call_conv.call_function(builder, function, types.none, kinds, [settings, *arguments])
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return context.get_dummy_value()


def _define_comparison(compare: Any, symbol: str) -> None:
    @infer_global(compare)
    class _Comparison(AbstractTemplate):
        prefer_literal = True

        def generic(self, given: Any, named: Any) -> Any:
            if isinstance(given[0], ChoiceType) and isinstance(given[1], types.StringLiteral):
                return types.boolean(*given)

    @lower_builtin(compare, ChoiceType, types.StringLiteral)
    def _compare(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_signed(symbol, values[0], _WORD(name_code(signature.args[1].literal_value)))


_define_comparison(operator.eq, "==")
_define_comparison(operator.ne, "!=")
