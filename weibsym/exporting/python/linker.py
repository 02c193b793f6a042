"""Copy definitions out of weibsym's modules into one text, with whatever they reach.

A copy keeps its comments and layout. It loses its annotations, and its name becomes private.
"""

import ast
import inspect
import re
import sys
from collections.abc import Callable, Collection, Iterator
from functools import cache
from graphlib import TopologicalSorter
from types import ModuleType
from typing import TypeGuard

import numpy as np
import scipy.special as sc

from weibsym.exporting.python.pruning import Edit, edited, pruned

_LIBRARIES = {"np": np, "sc": sc}
_IMPORTABLE = {"numpy", "scipy", *sys.stdlib_module_names}
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_HEAD = re.compile(r"(?m)^(def|class) (\w+)")


class Linker:
    """Gives the names by which generated code can call things, and then their definitions.

    `never` holds expressions that are known to be false or empty. The branches that they
    rule out are left out, and reach nothing. `taken` holds the names that the caller defines.
    """

    def __init__(self, never: Collection[str] = (), taken: Collection[str] = ()) -> None:
        self._never, self._taken = never, taken
        self._imports = {"import numpy as np": "numpy"}
        self._names: dict[tuple[ModuleType, str], str] = {}
        self._copies: dict[ModuleType, dict[int, str]] = {}  # by the line in the source
        self._needs: dict[ModuleType, dict[ModuleType, None]] = {}  # an ordered set for each

    def spelled(self, function: Callable[..., object], name: str = "") -> str:
        """One of NumPy or SciPy keeps its name there, by preference `name`. Ours is copied."""
        for prefix, library in _LIBRARIES.items():
            for known in (name, function.__name__):
                if getattr(library, known, None) is function:
                    self._import(f"import {library.__name__} as {prefix}", library.__name__)
                    return f"{prefix}.{known}"
        return self.named(sys.modules[function.__module__], function.__name__)

    def named(self, module: ModuleType, name: str, public_name: str = "") -> str:
        """What `module` calls `name`: a function, class or constant."""
        if not _is_ours(module):
            self._import(f"from {module.__name__} import {name} as _{name}", module.__name__)
            return f"_{name}"
        if name not in _statements(module):
            raise LookupError(f"{name} cannot be exported: {module.__name__} does not define it.")
        statement = _statements(module)[name]
        if isinstance(statement, ast.Import | ast.ImportFrom):
            return self._imported(module, name, statement)
        if (module, name) not in self._names:
            new = public_name or f"_{name.lstrip('_')}"
            while new in self._names.values() or new in self._taken:
                new += "_"
            self._names[module, name] = new
            copies = self._copies.setdefault(module, {})
            text = pruned(_unannotated(module, statement), self._never)
            copies[statement.lineno] = self._renamed(module, text)
        return self._names[module, name]

    def imports(self) -> str:
        lines = sorted(self._imports, key=lambda line: (line.startswith("from"), line))
        standard = [line for line in lines if self._imports[line] in sys.stdlib_module_names]
        groups = standard, [line for line in lines if line not in standard]
        return "\n\n".join("\n".join(group) for group in groups if group)

    def definitions(self) -> list[str]:
        """Those not yet given: a section for each module, after the modules that it needs."""
        sections, needs = [], {module: self._needs.get(module, {}) for module in self._copies}
        for module in TopologicalSorter(needs).static_order():
            if module in self._copies:
                text, follows_block = "# " + (module.__doc__ or "Helpers.").splitlines()[0], False
                for _, copy in sorted(self._copies.pop(module).items()):
                    is_block = bool(_HEAD.search(copy))
                    text += "\n" * (3 if is_block or follows_block else 1) + copy
                    follows_block = is_block
                sections.append(text)
        return sections

    def _import(self, line: str, source: str) -> None:
        self._imports[line] = package = source.partition(".")[0]
        if package not in _IMPORTABLE:
            raise LookupError(f"An exported module has only NumPy and SciPy, and not {package}.")

    def _imported(self, module: ModuleType, name: str, node: ast.Import | ast.ImportFrom) -> str:
        alias = next(alias for alias in node.names if _bound_by(alias) == name)
        if isinstance(node, ast.Import):
            self._import(f"import {ast.unparse(alias)}", alias.name)
        elif _is_ours(source := sys.modules[node.module or ""]):
            return self._needed(module, source, alias.name)
        else:
            self._import(f"from {node.module} import {ast.unparse(alias)}", source.__name__)
        return name

    def _needed(self, module: ModuleType, source: ModuleType, name: str) -> str:
        self._needs.setdefault(module, {})[source] = None
        return self.named(source, name)

    def _renamed(self, module: ModuleType, text: str) -> str:
        def edits(node: ast.AST, local: frozenset[str]) -> Iterator[Edit]:
            local = local.union(_locals(node)) if isinstance(node, _SCOPES) else local
            match node:
                case ast.Attribute(ast.Name(name), attribute) if name not in local and _is_ours(
                    source := getattr(module, name, None)
                ):
                    yield node, node, self._needed(module, source, attribute)
                case ast.Name(name) if name not in local and name in _statements(module):
                    yield node, node, self.named(module, name)
                case _:
                    for child in ast.iter_child_nodes(node):
                        yield from edits(child, local)

        text = edited(text, list(edits(ast.parse(text), frozenset())))
        return _HEAD.sub(lambda head: f"{head[1]} {self.named(module, head[2])}", text, count=1)


def _is_ours(value: object) -> TypeGuard[ModuleType]:
    return isinstance(value, ModuleType) and value.__name__.startswith("weibsym.")


def _bound_by(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def _locals(scope: ast.AST) -> Iterator[str]:
    """The names that are bound within a node, apart from its inner scopes."""
    for child in ast.iter_child_nodes(scope):
        match child:
            case ast.arg(name) | ast.Name(name, ast.Store()) | ast.FunctionDef(name):
                yield name
        if not isinstance(child, _SCOPES):
            yield from _locals(child)


@cache
def _statements(module: ModuleType) -> dict[str, ast.stmt]:
    """The statement that binds each of a module's names."""
    found: dict[str, ast.stmt] = {}
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.Import | ast.ImportFrom):
            found |= dict.fromkeys(map(_bound_by, node.names), node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            found |= dict.fromkeys(_locals(node), node)
    return found


@cache
def _unannotated(module: ModuleType, statement: ast.stmt) -> str:
    """A statement's source, from the comment above it."""
    lines = inspect.getsource(module).split("\n")
    start = min(node.lineno for node in [statement, *getattr(statement, "decorator_list", [])]) - 1
    while start and lines[start - 1].startswith("#"):
        start -= 1
    text = "\n".join(lines[start : statement.end_lineno])
    tree, edits = ast.parse(text), list[Edit]()
    fields = [n for outer in ast.walk(tree) if isinstance(outer, ast.ClassDef) for n in outer.body]
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.returns:
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
            edits.append((node, node.returns, f"def {node.name}({ast.unparse(node.args)})"))
        elif isinstance(node, ast.AnnAssign) and node.value and node not in fields:
            edits.append((node.target, node.annotation, ast.unparse(node.target)))
    return edited(text, edits)
