"""The source text of the user's code. Nothing here runs any of it."""

import ast
import contextlib
import importlib.util
import symtable
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType

from d2dsim.registry.loading import is_users


def with_imports(modules: Iterable[ModuleType | None]) -> dict[Path, ModuleType]:
    """Return these of the user's modules, and those that they have imported, by file."""
    found: dict[Path, ModuleType] = {}
    waiting = list(modules)
    for module in waiting:
        file = getattr(module, "__file__", None)
        if not (module and file and module.__name__ != "__main__" and is_users(module.__name__)):
            continue
        if (path := Path(file).resolve()) not in found and path.is_file():
            found[path] = module
            waiting.append(sys.modules.get(module.__name__.rpartition(".")[0]))
            waiting += imported_by(path.read_bytes(), module.__package__)
    return found


def imported_by(source: str | bytes, package: str | None = None) -> Iterator[ModuleType | None]:
    """Yield the loaded modules that the import statements of some source may name."""
    for node in (node for statement in _statements(source) for node in ast.walk(statement)):
        if isinstance(node, ast.Import):
            yield from (sys.modules.get(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from map(sys.modules.get, [home, *(f"{home}.{a.name}" for a in node.names)])


def import_root(file: Path, module: ModuleType) -> Path:
    """Return the folder from which a module's file is imported by its name."""
    depth = module.__name__.count(".") + (file.name == "__init__.py")
    return file.parents[min(depth, len(file.parents) - 1)]


def excerpt_of_main(names: Iterable[str]) -> str:
    """Return those statements of the script or notebook that define these names.

    The rest is left out, as it would run the study again, and whatever else the user did.
    """
    scope = vars(sys.modules["__main__"])
    script = Path(scope.get("__file__") or "")
    cells = [script.read_bytes()] if script.is_file() else scope.get("_ih", ())  # IPython's cells.
    statements = [statement for cell in cells for statement in _statements(cell)]
    wanted, kept = {"*", *names}, dict[int, ast.stmt]()
    while new := {
        index: statement
        for index, statement in enumerate(statements)
        if index not in kept and wanted & _defined(statement)
    }:
        kept |= new
        for statement in new.values():
            wanted.update(_globals(symtable.symtable(ast.unparse(statement), "main", "exec")))
    return "".join(f"{ast.unparse(kept[index])}\n\n" for index in sorted(kept))


def _statements(source: str | bytes) -> list[ast.stmt]:
    try:
        return ast.parse(source).body
    except (SyntaxError, ValueError):
        return []


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return {
            node.id for each in targets for node in ast.walk(each) if isinstance(node, ast.Name)
        }
    return set()


def _globals(scope: symtable.SymbolTable) -> Iterator[str]:
    """Yield the global names that a scope may read. A class reads one before it has its own."""
    for symbol in scope.get_symbols():
        if symbol.is_referenced() and (symbol.is_global() or scope.get_type() == "class"):
            yield symbol.get_name()
    for child in scope.get_children():
        yield from _globals(child)
