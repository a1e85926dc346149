"""A faster build, by way of numba's private methods. If they have moved, the plain one is used."""

from typing import Any

from llvmlite import binding
from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.typing.templates import Signature

from waitline.native.pipeline import MethodCompiler, Recipe

_INLINE_UP_TO = 450  # in LLVM's units of cost; more takes longer to compile, and gains nothing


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


class _Whole(JITCodeLibrary):
    """The loop and all that it calls. Nothing else calls those, so they can be folded into it."""

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.inlining_threshold = _INLINE_UP_TO
        machine = self._codegen._tm  # noqa: SLF001 (numba offers its target machine nowhere else)
        builder = binding.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)


class _FragmentCompiler(MethodCompiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Fragment(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class _WholeCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Whole(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _QuickCache(FunctionCache):
    """Loads a loop without first setting up all that numba can compile, which takes a second.

    That would define a few symbols, such as those for hashing, so this is for our own code only.
    """

    def load_overload(self, sig: Signature, target_context: BaseContext) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except OSError:
            return None


def _load_quickly(dispatcher: Any) -> None:
    dispatcher._cache = _QuickCache(dispatcher.py_func)  # noqa: SLF001 (numba takes no other cache)


RECIPE = Recipe("tuned", _FragmentCompiler, _WholeCompiler, _load_quickly)
