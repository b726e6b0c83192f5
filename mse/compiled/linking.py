"""Compiling a kernel together with the kernels that it calls.

numba optimises every function and makes its machine code, then does both again inside each caller, and each caller's
caller. Here a called kernel is only translated, and the outermost one is optimised once, as a whole program.
"""

import gc
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, event, typing
from numba.core.compiler_lock import global_compiler_lock

from mse.compiled.translation import Translation


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only shorten the code, so that there is less to copy. Optimising is left to the whole."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_pass_builder(self._codegen._tm, binding.create_pipeline_tuning_options(speed_level=1))
        manager = binding.create_new_module_pass_manager()
        manager.add_sroa_pass()
        manager.add_simplify_cfg_pass()
        manager.add_instruction_combine_pass()
        manager.run(module, passes)


class _Part(_Library):
    """A kernel as another calls it."""

    def _optimize_final_module(self) -> None:
        """Left to the whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(_Library):
    """A kernel as Python or a hook calls it."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Nothing outside can call its parts, so LLVM may drop their unused arguments, and merge them into it.
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        options = binding.create_pipeline_tuning_options(speed_level=3)
        # Loops over ages are too short to fill several vectors at a time.
        options.loop_vectorization, options.loop_interleaving = True, False
        passes = binding.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)

    def _get_module_for_linking(self) -> Any:
        """Nothing links to a whole. The cache needs only its names, and reading its code would slow every start."""
        module = self._final_module
        names = [each.name for each in (*module.functions, *module.global_variables) if not each.is_declaration]
        return binding.parse_assembly("".join(f'@"{name}" = global i8 0\n' for name in names if name))


class WholeProgram(Translation):
    """The pipeline for `numba.njit`."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Compiling makes millions of objects, and searching them for garbage meanwhile would take a tenth of its time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _Calls:
    """What a kernel answers when numba meets a call to it."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._parts: dict[tuple[Any, ...], tuple[Any, object]] = {}

    def _translated(self, arguments: tuple[Any, ...]) -> tuple[Any, object]:
        own, flags = self._dispatcher, compiler.Flags()
        own.targetdescr.options.parse_as_flags(flags, own.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        library, key = _Part(own.targetctx.codegen(), own.py_func.__qualname__), object()
        with global_compiler_lock, event.trigger_event("numba:compile", data={"dispatcher": own}):
            part = compiler.compile_extra(
                own.typingctx, own.targetctx, own.py_func, arguments, None, flags, {}, library, Translation
            )
        own.targetctx.insert_user_function(key, part.fndesc, [library])
        return part.signature, key

    def template(self, given: Any, named: Any) -> tuple[Any, ...]:
        # numba would compile a kernel again for each constant that a caller passes.
        signature, arguments = self._dispatcher._compiler.fold_argument_types(tuple(map(types.unliteral, given)), named)
        if (kinds := tuple(arguments)) not in self._parts:
            self._parts[kinds] = self._translated(kinds)
        name = self._dispatcher.py_func.__name__
        return typing.make_concrete_template(name, name, [self._parts[kinds][0]]), signature, arguments, {}

    def key(self, arguments: Any) -> object:
        return self._parts[tuple(arguments)][1]


def call_as_part(dispatcher: Any) -> None:
    """Make kernels that call this one take it in as a part of themselves."""
    calls = _Calls(dispatcher)
    dispatcher.get_call_template, dispatcher.get_overload = calls.template, calls.key
