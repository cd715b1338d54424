"""Keep numba from making machine code for equations. Only the kernels that call them need it.

numba optimises and assembles each function together with all that it calls. An equation that lies
five calls deep would thus be assembled six times. Leaving that out saves a third of a first run.
"""

from typing import Any

from numba.core import codegen, compiler

_Library: Any = getattr(codegen, "JITCodeLibrary", object)


class _Unassembled(_Library):
    """This library keeps its code for callers to link. It shows the assembler only declarations.

    If a later numba renames these methods, it ignores ours, and compiling is just slower.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole = getattr(self, "_final_module", None)
        if whole is not None:
            self._final_module = whole.clone()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = whole


class LinkedOnly(compiler.Compiler):
    """This compiler is for functions that only other compiled functions call."""

    def compile_extra(self, function: Any) -> Any:
        if _Library is not object and self.state.library is None:
            self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)
