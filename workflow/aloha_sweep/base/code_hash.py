"""Hashes of the code that computes a result.

A hash covers a module and every module of this package that it imports. It is taken from
the syntax tree, so comments, docstrings, annotations, layout and file times do not count.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = "aloha_sweep"
_ROOT = Path(__file__).parents[1]
# These hold no arithmetic. Leaving declarations out lets a new axis or receiver spare the others.
_NOT_NUMERICAL = {
    f"{_PACKAGE}.{module}"
    for module in (
        "base.arrays",
        "base.axes",
        "base.errors",
        "base.jit",
        "base.kernel_cache",
        "receivers.registry",
    )
}
_IGNORED_FIELDS = {"annotation", "returns", "type_comment", "kind", "ctx"}


def _tokens(node: object) -> Iterator[str]:
    """The tree as text. Unlike `ast.dump`, it reads the same in every Python version."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    if isinstance(node, ast.Raise):
        yield "raise"  # rewording an error changes no number
    elif isinstance(node, ast.AST):
        yield type(node).__name__
        for field, value in ast.iter_fields(node):
            if field not in _IGNORED_FIELDS and value is not None and value != []:
                yield f"{field}("
                yield from _tokens(value)
                yield ")"
    elif isinstance(node, list):
        for item in node:
            yield from _tokens(item)
    else:
        yield repr(node)


def _source_path(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split(".")[1:])
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


@cache
def _digest_and_imports(module: str) -> tuple[str, frozenset[str]]:
    path = _source_path(module)
    if path is None:
        raise ModuleNotFoundError(f"no source for {module}")
    tree = ast.parse(path.read_bytes())
    imported: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith(_PACKAGE):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                imported.add(submodule if _source_path(submodule) else str(node.module))
    ours = {m for m in imported if m.startswith(f"{_PACKAGE}.")}
    digest = hashlib.sha256(" ".join(_tokens(tree)).encode()).hexdigest()
    return digest, frozenset(ours - _NOT_NUMERICAL)


@cache
def code_hash(*modules: str) -> str:
    """Sixteen hex digits that change whenever the code in or under these modules does."""
    digests: dict[str, str] = {}
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in digests:
            digests[module], imports = _digest_and_imports(module)
            pending.extend(imports)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()[:16]
