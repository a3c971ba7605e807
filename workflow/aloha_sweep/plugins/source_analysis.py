"""Reading a user's source without running it: its syntax, and the modules and files it names."""

import ast
import glob
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path

from aloha_sweep.plugins.paths import absolute, is_file, is_users_path

_LONGEST_PATH = 1024
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_NO_MEANING = ("ctx", "kind", "type_comment")


def _is_main_block(node: ast.AST) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"


def parse(source: bytes) -> ast.AST:
    """The syntax tree, without what cannot matter on import: docstrings and the main block."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # it fails if it is ever imported
        return ast.Constant(source)
    reads_docstrings = b"__doc__" in source or b"getdoc" in source

    class Pruner(ast.NodeTransformer):
        def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
            return None if isinstance(node.value, ast.Constant) and not reads_docstrings else node

        def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
            return node.orelse if _is_main_block(node) else self.generic_visit(node)

    with suppress(RecursionError):  # as in a polynomial of a thousand terms
        Pruner().visit(tree)
    return tree


def remove_unused_functions(trees: Sequence[ast.AST], names: Collection[str]) -> None:
    """Remove the definitions of those of these functions that no other code names."""
    bodies = [tree.body for tree in trees if isinstance(tree, ast.Module)]
    for _ in names:  # one may be named only by another
        nodes = [node for tree in trees for node in ast.walk(tree)]
        words = (getattr(node, key, 0) for node in nodes for key in ("id", "attr", "value"))
        unused = {*names} - {word for word in words if isinstance(word, str)}
        for body in bodies:
            body[:] = [x for x in body if not (isinstance(x, ast.FunctionDef) and x.name in unused)]


def syntax_lines(tree: ast.AST) -> Iterator[str]:
    """The tree as text to hash. Comments and layout do not change it.

    Nor does the version of Python, up to 3.14. From 3.15 on, an import has one more field.
    """
    for node in ast.walk(tree):
        yield type(node).__name__
        for name, value in ast.iter_fields(node):
            if name not in _NO_MEANING and value is not None and value != []:
                items = value if isinstance(value, list) else [value]
                yield f"{name} {['.' if isinstance(x, ast.AST) else x for x in items]!a}"


def imported_names(tree: ast.AST, package: str) -> Iterator[str]:
    """The names in all import statements, whether or not they have run. Some are no modules."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def users_modules(name: str, search_path: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The names and paths of the user's modules that importing this would run. None is run."""
    parts, folders = name.split("."), list(search_path)
    for depth, part in enumerate(parts, start=1):
        # By its last part alone, a plain folder is found without importing those above it.
        if (spec := PathFinder.find_spec(part, folders)) is None:
            return
        whole = ".".join(parts[:depth])
        if spec.origin and is_users_path(spec.origin):
            loaded = getattr(sys.modules.get(whole), "__file__", spec.origin)
            if loaded != spec.origin:  # a library of that name came first
                return
            yield whole, spec.origin
        folders = list(spec.submodule_search_locations or ())


def string_constants(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def named_files(texts: Iterable[str], folders: Iterable[str]) -> Iterator[str]:
    """The files that these strings name. Libraries in C open theirs unseen by Python."""
    names = {x for x in texts if 0 < len(x) < _LONGEST_PATH and x.isprintable()}
    for folder in set(folders):
        for name in names:
            with suppress(RuntimeError):  # no such user's home
                path = absolute(Path(folder, Path(name).expanduser()))
                if is_file(path) and is_users_path(path):
                    yield path


def numbered_siblings(path: str) -> list[str]:
    """Files whose names differ from this one's only in a number, as do tables for each SNR."""
    folder, pieces = Path(path).parent, re.split(_NUMBER, Path(path).stem)
    pattern = _NUMBER.join(map(re.escape, pieces)) + re.escape(Path(path).suffix)
    others = folder.glob(f"{glob.escape(pieces[0])}*") if len(pieces) > 1 else ()
    return [str(x) for x in others if re.fullmatch(pattern, x.name) and is_file(str(x))]
