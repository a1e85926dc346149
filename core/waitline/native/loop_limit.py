"""Makes a plugin's compiled loops give up in the end, since nothing can interrupt them."""

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.extending import register_jitable

from waitline.errors import PluginError

_MOST_TURNS = 10**8
_STUCK = f"is stuck in a loop: one call of a method went round {_MOST_TURNS:,} times"


@register_jitable
def _turn(turns: int) -> int:
    if turns > _MOST_TURNS:
        raise PluginError(_STUCK)
    return turns + 1


@register_pass(mutates_CFG=False, analysis_only=False)
class CountTurns(FunctionPass):
    """Puts `turns = 0` at the start of a function, and `turns = _turn(turns)` atop each loop."""

    _name = "waitline_count_turns"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        blocks = state.func_ir.blocks
        heads = compute_cfg_from_blocks(blocks).loops()
        if not heads:
            return False
        entry = blocks[min(blocks)]
        loc = entry.loc
        turns, turn = (entry.scope.redefine(name, loc) for name in ("waitline.turns", "$turn"))
        entry.prepend(ir.Assign(ir.Const(0, loc, use_literal_type=False), turns, loc))
        entry.prepend(ir.Assign(ir.Global("_turn", _turn, loc), turn, loc))
        for head in heads:
            blocks[head].prepend(ir.Assign(ir.Expr.call(turn, [turns], (), loc), turns, loc))
        state.func_ir._definitions = build_definitions(blocks)  # noqa: SLF001 (numba has no setter)
        return True
