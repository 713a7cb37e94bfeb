"""Compiles a helper only as far as linking it needs.

Numba optimises every function and makes machine code of it, with all that it calls. A helper five calls deep would go
through that six times, though only the kernel's copy ever runs.
"""

from typing import Any

from numba.core import codegen, compiler

# Helpers have no closures, array expressions or overloads to inline.
_IDLE_PASSES = ("inline_closure_likes", "nopython_rewrites", "inline_overloads", "inline_inlinables", "with_lifting")


class _ForLinking(codegen.JITCodeLibrary):
    """It holds only its own function. Those that it calls are linked to it once a kernel asks for it."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.callees: dict[Any, None] = {}
        self.own_module: Any = None
        self._shared_module: Any = None

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self.callees[library] = None

    def _after_callees(self, listed: dict[Any, None]) -> None:
        for callee in self.callees:
            if isinstance(callee, _ForLinking) and callee not in listed:
                callee._after_callees(listed)
            listed[callee] = None

    def _get_module_for_linking(self) -> Any:
        """Callers are linked before their callees, since LLVM keeps only the functions that are called so far."""
        self._ensure_finalized()
        if self._shared_module is None:
            listed: dict[Any, None] = {}
            self._after_callees(listed)
            self._shared_module = self.own_module.clone()
            for library in reversed(listed):
                module = library.own_module if isinstance(library, _ForLinking) else library._get_module_for_linking()
                self._shared_module.link_in(module, preserve=True)
        return self._shared_module

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _verify_declare_only_symbols(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self.own_module = self._final_module.clone()
        for function in self.own_module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # of which LLVM emits nothing
        super()._finalize_specific()


class HelperCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _ForLinking(self.state.targetctx.codegen(), "helper")

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(each, title) for each, title in pipeline.passes if each.name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]
