"""Refuses code that numba would compile to something other than what Python does."""

from numba import types
from numba.core import ir
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.errors import TypingError

from waitline.native.layout import BlockType


@register_pass(mutates_CFG=False, analysis_only=True)
class RefuseTruncation(AnalysisPass):
    """An attribute keeps its first type, and numba would cut a later value down to fit."""

    _name = "waitline_refuse_truncation"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        for block in state.func_ir.blocks.values():
            for store in block.find_insts(ir.SetAttr):
                owner, given = state.typemap[store.target.name], state.typemap[store.value.name]
                if isinstance(owner, BlockType) and _width(given) > _width(
                    owner.fields[store.attr][1]
                ):
                    raise TypingError(
                        f"attribute {store.attr} starts as a whole number or a flag, so it cannot "
                        "take this value; start it as the wider kind, such as 0.0",
                        store.loc,
                    )
        return False


def _width(kind: types.Type) -> int:
    return 2 if isinstance(kind, types.Float) else int(isinstance(kind, types.Integer))
