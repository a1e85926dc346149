"""How numba is to compile one method, and the whole loop."""

import re
from pathlib import Path
from types import FunctionType
from typing import Any

from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.runtime import rtsys
from numba.core.typed_passes import NopythonTypeInference
from numba.core.typing.templates import Signature
from numba.core.untyped_passes import IRProcessing

from waitline.errors import PluginError
from waitline.native.loop_limit import CountTurns
from waitline.native.truncation import RefuseTruncation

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


class MethodCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Fragment(state.targetctx.codegen(), state.func_id.func_qualname)
        (pipeline,) = super().define_pipelines()
        if not state.func_id.func.__module__.startswith("waitline."):
            pipeline.add_pass_after(CountTurns, IRProcessing)
        pipeline.add_pass_after(RefuseTruncation, NopythonTypeInference)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: FunctionType) -> Any:
        try:
            return super().compile_extra(function)
        except (NumbaError, UnsupportedBytecodeError) as error:
            # Left to numba, each caller would try again and add a page to the message.
            raise PluginError(_explained(function, error)) from error


def _explained(function: FunctionType, error: Exception) -> str:
    lines = re.sub(r"\x1b\[\d+m|_[0-9a-f]{20}", "", str(error)).splitlines()
    said = [line.strip() for line in lines if line.strip() and not line.startswith("Failed in")]
    specific = [line for line in said if line.startswith("TypingError: ")]
    cause = (
        specific[-1].partition(": ")[2] if specific else " ".join(said[: 1 + said[0].endswith(":")])
    )
    line = getattr(getattr(error, "loc", None), "line", 0) or function.__code__.co_firstlineno
    return (
        f"cannot be compiled: {function.__qualname__} "
        f"[{Path(function.__code__.co_filename).name}, line {line}]: {cause}. "
        "Mend it, or set compiled = False"
    )


class LoopCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Whole(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class QuickCache(FunctionCache):
    """Loads a loop without first setting up all that numba can compile, which takes a second.

    That would define a few symbols, such as those for hashing, so this is for our own code only.
    """

    def load_overload(self, sig: Signature, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except OSError:
            return None
