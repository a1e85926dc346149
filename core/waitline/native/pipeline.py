"""How numba is to compile one method."""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Fragment(JITCodeLibrary):
    """Code that only runs inside the loop, and so is optimised and assembled once, with the loop.

    numba would do both for every method, each with all that it calls, and take five times as long.
    If it ever stops calling the two private methods here, that time is all that is lost.
    """

    def add_ir_module(self, module: Any) -> None:
        # A forced inline would flatten the methods before they are simplified, and take minutes.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("inlinehint")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole = self._final_module  # type: ignore[has-type]
        # numba stores each function's environment in a global, which therefore has to exist.
        slots = [str(slot) for slot in whole.global_variables if "NumbaEnv" in slot.name]
        self._final_module = binding.parse_assembly("\n".join(slots))
        super()._finalize_final_module()
        self._final_module = whole


class MethodCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Fragment(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()
