"""Teaches numba the two pointer types: an object's block of words, and a column inside one."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.errors import TypingError
from numba.core.typing import signature
from numba.core.typing.templates import AttributeTemplate, Signature
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)


class ColumnType(types.Type):
    """Points at two words: the address of the values, and how many there are."""

    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        # Narrow integers are widened as they are read, so that arithmetic has one integer type.
        self.item = types.int64 if isinstance(dtype, types.Integer) else dtype
        super().__init__(f"column({dtype})")


class BlockType(types.Type):
    """Points at an object's words. `fields` maps each attribute to its first word and its type."""

    def __init__(self, name: str, fields: dict[str, tuple[int, types.Type]]) -> None:
        self.fields = fields
        super().__init__(name)


register_model(ColumnType)(models.OpaqueModel)


def _word(builder: ir.IRBuilder, block: ir.Value, index: int, kind: types.Type) -> ir.Value:
    return cgutils.pointer_add(builder, block, 8 * index, kind.as_pointer())


def _load_fixed(builder: ir.IRBuilder, pointer: ir.Value) -> ir.Value:
    """Load a word that never changes, which lets LLVM lift the load out of loops."""
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _mark(builder: ir.IRBuilder, place: str) -> None:
    """Tell LLVM that the last load or store overlaps only those marked with the same `place`."""
    access = next(i for i in reversed(builder.block.instructions) if i.opname in ("load", "store"))
    metadata, offset = builder.module.add_metadata, ir.IntType(64)(0)
    kind = metadata([place, metadata(["waitline"]), offset])
    access.set_metadata("tbaa", metadata([kind, kind, offset]))


def _refuse_truncation(given: types.Type, held: types.Type, place: str) -> None:
    if isinstance(given, types.Float) and not isinstance(held, types.Float):
        raise TypingError(f"{place} holds whole numbers, so it cannot take a float")


@infer_getattr
class _Fields(AttributeTemplate):
    key = BlockType

    def generic_resolve(self, block: BlockType, name: str) -> Any:
        return block.fields[name][1] if name in block.fields else None


@lower_getattr_generic(BlockType)
def _get_field(
    context: BaseContext, builder: ir.IRBuilder, block: BlockType, value: ir.Value, name: str
) -> ir.Value:
    index, kind = block.fields[name]
    if isinstance(kind, ColumnType):
        return cgutils.pointer_add(builder, value, 8 * index)
    pointer = _word(builder, value, index, context.get_data_type(kind))
    if isinstance(kind, BlockType):
        return _load_fixed(builder, pointer)
    number = context.unpack_value(builder, kind, pointer)
    _mark(builder, f"{block.name}.{name}")
    return number


@lower_setattr_generic(BlockType)
def _set_field(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value], name: str
) -> None:
    block, given = sig.args
    index, kind = block.fields[name]
    if isinstance(kind, ColumnType | BlockType):
        raise TypingError(f"attribute {name} is not a number, so it cannot be replaced")
    pointer = _word(builder, args[0], index, context.get_data_type(kind))
    context.pack_value(builder, kind, context.cast(builder, args[1], given, kind), pointer)
    _mark(builder, f"{block.name}.{name}")


def _element(
    context: BaseContext,
    builder: ir.IRBuilder,
    column: ColumnType,
    value: ir.Value,
    index: ir.Value,
) -> ir.Value:
    length = _load_fixed(builder, _word(builder, value, 1, ir.IntType(64)))
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, length)):
        context.call_conv.return_user_exc(builder, IndexError, ("column index out of range",))
    first = _word(builder, value, 0, context.get_data_type(column.dtype).as_pointer())
    return builder.gep(_load_fixed(builder, first), [index], inbounds=True)


@type_callable(operator.getitem)
def _type_getitem(context: BaseContext) -> Callable[..., Signature | None]:
    def typer(column: types.Type, index: types.Type) -> Signature | None:
        if isinstance(column, ColumnType) and isinstance(index, types.Integer):
            return signature(column.item, column, types.int64)
        return None

    return typer


@lower_builtin(operator.getitem, ColumnType, types.int64)
def _getitem(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
) -> ir.Value:
    column = sig.args[0]
    value = context.unpack_value(builder, column.dtype, _element(context, builder, column, *args))
    _mark(builder, column.name)
    return context.cast(builder, value, column.dtype, column.item)


@type_callable(operator.setitem)
def _type_setitem(context: BaseContext) -> Callable[..., Signature | None]:
    def typer(column: types.Type, index: types.Type, value: types.Type) -> Signature | None:
        if isinstance(column, ColumnType) and isinstance(index, types.Integer):
            _refuse_truncation(value, column.item, "this column")
            return signature(types.none, column, types.int64, column.item)
        return None

    return typer


@lower_builtin(operator.setitem, ColumnType, types.int64, types.Any)
def _setitem(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
) -> ir.Value:
    column = sig.args[0]
    pointer = _element(context, builder, column, args[0], args[1])
    value = context.cast(builder, args[2], column.item, column.dtype)
    context.pack_value(builder, column.dtype, value, pointer)
    _mark(builder, column.name)
    return context.get_dummy_value()
