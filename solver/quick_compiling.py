"""Cuts the time that numba takes to compile the solvers, by leaving out work that nobody uses.

This leans on numba's internals, so it acts only on the release that it was tested with, and
pyproject.toml allows no later one. With another, all is compiled as usual: slower, and as right.
"""

import gc
from types import SimpleNamespace
from typing import Any

import numba

TESTED_RELEASE = "0.68."

_OBJECTS_A_COLLECTION = 100_000  # compiling makes millions, and Python would look at them too often
_IS_TESTED = numba.__version__.startswith(TESTED_RELEASE)


def _on_a_roomy_stack(function: Any, argument: Any) -> Any:
    """CPython maps memory for frames in small pieces, and unmaps each once it is empty.

    The compiler's deep calls would cross their edges 60,000 times. This frame is declared so large
    that it gets a large piece, whose rest is enough for them.
    """
    return function(argument)


_on_a_roomy_stack.__code__ = _on_a_roomy_stack.__code__.replace(co_stacksize=2**16)


def inner_options() -> dict[str, Any]:
    """For functions that only kernels call. Numba would make machine code of each on its own."""
    if not _IS_TESTED:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class OnlyForLinking(JITCodeLibrary):  # type: ignore[misc]
        codegen = SimpleNamespace(set_env=lambda name, env: None)

        def _optimize_final_module(self) -> None:
            """The kernel's turn comes, with all that it calls."""

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class InnerCompiler(Compiler):  # type: ignore[misc]
        def compile_extra(self, func: Any) -> Any:
            self.state.library = OnlyForLinking(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(func)

    return {"pipeline_class": InnerCompiler}


def curbed(dispatcher: Any) -> Any:
    """The same compiled function, without three more of numba's habits."""
    if not _IS_TESTED or numba.config.DISABLE_JIT:
        return dispatcher
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.runtime import rtsys

    template_for = dispatcher.get_call_template
    compile_for = dispatcher.compile

    # It would compile one more copy for each constant that a caller passes.
    def without_constants(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(numba.types.unliteral, arguments)), keywords)

    # It would optimise at its highest level, and vectorise loops that gain nothing.
    def with_less_work(signature: Any) -> Any:
        config = numba.config
        with global_compiler_lock:
            usual = config.OPT, config.LOOP_VECTORIZE
            config.OPT = type(usual[0])(1)
            config.LOOP_VECTORIZE = 0
            thresholds = gc.get_threshold()
            gc.set_threshold(_OBJECTS_A_COLLECTION)
            try:
                return _on_a_roomy_stack(compile_for, signature)
            finally:
                config.OPT, config.LOOP_VECTORIZE = usual
                gc.set_threshold(*thresholds)

    # To load compiled code, it would first import all that it needs for compiling, and scipy too.
    def loaded_lightly(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache = dispatcher._cache
    if dispatcher.stats.cache_path:
        cache.load_overload = loaded_lightly
    dispatcher.get_call_template = without_constants
    dispatcher.compile = with_less_work
    return dispatcher
