"""Named numbers and arrays that plain Python and compiled kernels share, without copies."""

import types as python_types
import typing
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, dataclass_transform

import numpy as np
from numba import types
from numpy.typing import NDArray

from mse.compiled.lowering import SCALARS, ChoiceType, Field, HookType, StructsType, StructType, name_code, words_needed
from mse.errors import suggestion

Floats = NDArray[np.float64]

# Contiguous arrays, by their number of axes.
Array1 = Annotated[Floats, types.float64[::1]]
Array2 = Annotated[Floats, types.float64[:, ::1]]
Array3 = Annotated[Floats, types.float64[:, :, ::1]]
Integers1 = Annotated[NDArray[np.int64], types.int64[::1]]
Integers2 = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Integers3 = Annotated[NDArray[np.int64], types.int64[:, :, ::1]]

# Slices of larger arrays.
View1 = Annotated[Floats, types.float64[:]]
View2 = Annotated[Floats, types.float64[:, :]]
View3 = Annotated[Floats, types.float64[:, :, :]]

# Read-only slices whose first axis is cut to the struct's `length` field, which must come before them.
_WINDOW = "window"
Window1 = Annotated[Floats, types.Array(types.float64, 1, "A", readonly=True), _WINDOW]
Window2 = Annotated[Floats, types.Array(types.float64, 2, "A", readonly=True), _WINDOW]
Window3 = Annotated[Floats, types.Array(types.float64, 3, "A", readonly=True), _WINDOW]
IntegerWindow = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "A", readonly=True), _WINDOW]
Constants = Annotated[Floats, types.Array(types.float64, 1, "C", readonly=True)]

_SIMPLE = {float: types.float64, int: types.int64, bool: types.boolean, str: ChoiceType()}


def numba_type(annotation: Any) -> Any:
    """The compiled type of a field or argument, or None if kernels cannot read it."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return arguments[1] if isinstance(arguments[1], types.Type) else numba_type(arguments[0])
    if origin is Literal:
        return numba_type(type(arguments[0]))
    if origin in (typing.Union, python_types.UnionType):
        inner = [numba_type(argument) for argument in arguments if argument is not type(None)]
        return types.Optional(inner[0]) if len(inner) == 1 and inner[0] in SCALARS else None
    if origin in (tuple, list):
        items = {numba_type(argument) for argument in arguments if argument is not ...}
        item = items.pop() if len(items) == 1 else None
        if item in (types.float64, types.int64):
            return types.Array(item, 1, "C", readonly=True)
        return StructsType(item) if isinstance(item, StructType) else None
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return annotation._numba_type_
    return _SIMPLE.get(annotation)


def _reader(field: Field) -> Callable[[Any], Any]:
    name, word = field.name, field.word
    if field.length_word is not None:
        return lambda struct: struct.__dict__[name][: struct.length]
    if field.type == types.float64:
        return lambda struct: struct._floats[word]
    convert = bool if field.type == types.boolean else int
    return lambda struct: convert(struct._words[word])


@dataclass_transform(kw_only_default=True)
class Struct:
    """A record for kernels. Subclass it and annotate the fields, as for a dataclass.

    Fields are `float`, `int`, `bool`, `str`, arrays (`Array1` and its kin), other structs, tuples of structs,
    and hooks. Numbers and the contents of arrays can be changed, and nothing else can.
    """

    _numba_type_: ClassVar[StructType]
    _defaults: ClassVar[dict[str, Any]]
    _own_defaults: ClassVar[dict[str, Any]]
    _size: ClassVar[int]

    if typing.TYPE_CHECKING:
        _address = 0
        _runs_compiled = True
        _words = np.zeros(0, np.int64)
        _floats = np.zeros(0)

    def __init_subclass__(cls, frozen: bool = False) -> None:
        fields: dict[str, Field] = {}
        cls._size = 0
        for name, annotation in typing.get_type_hints(cls, include_extras=True).items():
            if name.startswith("_"):
                continue
            kind = numba_type(annotation)
            if kind is None:
                raise TypeError(f"{cls.__name__}.{name}: a struct cannot hold {annotation}")
            is_window = _WINDOW in typing.get_args(annotation)[2:]
            fields[name] = Field(name, kind, cls._size, fields["length"].word if is_window else None)
            cls._size += words_needed(kind)
        # A field's property takes the place of its default in the class, so each class keeps a copy of its own.
        cls._own_defaults = {name: vars(cls)[name] for name in fields if name in vars(cls)}
        cls._defaults = {}
        for base in reversed(cls.__mro__):
            own = vars(base).get("_own_defaults", vars(base))
            cls._defaults |= {name: own[name] for name in fields if name in own}
        for name, field in fields.items():
            if field.type in SCALARS or field.length_word is not None:
                setattr(cls, name, property(_reader(field)))
        cls._numba_type_ = StructType(cls.__name__, tuple(fields.values()), frozen)

    def __init__(self, **values: Any) -> None:
        fields = self._numba_type_.fields
        values = self._defaults | values
        if values.keys() != fields.keys():
            wrong = ", ".join(sorted(values.keys() ^ fields.keys()))
            raise TypeError(f"{type(self).__name__}: missing or unknown fields: {wrong}")
        words = np.zeros(max(self._size, 1), np.int64)
        vars(self).update(_words=words, _floats=words.view(np.float64), _address=words.ctypes.data, _runs_compiled=True)
        for name, value in values.items():
            self._store(fields[name], value)

    def __setattr__(self, name: str, value: Any) -> None:
        fields = self._numba_type_.fields
        if name not in fields:
            raise AttributeError(f"{type(self).__name__} has no '{name}'. {suggestion(name, fields)}")
        if fields[name].type not in SCALARS or self._numba_type_.frozen:
            raise AttributeError(f"{type(self).__name__}.{name} cannot be replaced")
        self._store_number(fields[name].type, fields[name].word, value)

    def __reduce__(self) -> Any:
        raise TypeError("a struct holds addresses, so it cannot be pickled or copied")

    def _store_number(self, kind: Any, word: int, value: Any) -> None:
        if kind is types.float64:
            self._floats[word] = float(value)
        else:
            self._words[word] = value

    def _store(self, field: Field, value: Any) -> None:
        kind, word = field.type, field.word
        if kind in SCALARS:
            self._store_number(kind, word, value)
            return
        parts: tuple[Any, ...] = ()
        if isinstance(kind, types.Array):
            value = self._as_array(field, value)
            self._words[word : word + words_needed(kind)] = (value.ctypes.data, *value.shape, *value.strides)
        elif isinstance(kind, types.Optional):
            self._store_number(kind.type, word, value or 0)
            self._words[word + 1] = value is not None
        elif isinstance(kind, ChoiceType):
            self._words[word] = name_code(value)
        elif isinstance(kind, StructsType):
            value = parts = tuple(value)
            addresses = np.array([part._address for part in parts], np.int64)
            vars(self)[f"_addresses_of_{field.name}"] = addresses
            self._words[word : word + 2] = (addresses.ctypes.data, len(parts))
        elif isinstance(kind, HookType):
            parts = (value,)
            self._words[word : word + 2] = value.addresses
        else:
            parts = (value,)
            self._words[word] = value._address
        for part in parts:
            if part._numba_type_ != getattr(kind, "item", kind):
                raise TypeError(f"{type(self).__name__}.{field.name} cannot hold a {type(part).__name__}")
            vars(self)["_runs_compiled"] &= part._runs_compiled
        vars(self)[field.name] = value

    def _as_array(self, field: Field, value: Any) -> NDArray[Any]:
        kind = field.type
        array = np.asarray(value, dtype=kind.dtype.name, order="C" if kind.layout == "C" else None)
        if array.ndim != kind.ndim:
            raise TypeError(f"{type(self).__name__}.{field.name} needs {kind.ndim} axes, not {array.ndim}")
        if not kind.mutable:
            array = array.view()
            array.flags.writeable = False
        elif not array.flags.writeable:
            array = array.copy()
        return array
