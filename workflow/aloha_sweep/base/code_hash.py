"""Hashes of the code that computes a result.

A hash covers some definitions, and all of this package that they can reach. A module of numerical
code counts whole. A module of declarations counts only in the parts that are reached by name, so
that a new axis, a caption or a cost leaves the other hashes alone.
"""

import ast
import copy
import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path

from aloha_sweep.base.syntax import canonical_text, nodes

Reference = tuple[str, str]  # a module, and one of its names or else `_WHOLE`

_WHOLE = ""
_PACKAGE = "aloha_sweep"
_ROOT = Path(__file__).parents[1]
_DECLARATIONS = re.compile(rf"{_PACKAGE}\.(base\.axes|model\.\w+|quantities\.\w+|receivers\.\w+)")
# These modules compute no result: they word messages, or store and find code. Users' functions are
# hashed separately.
_NO_ARITHMETIC = re.compile(
    rf"{_PACKAGE}\.(base\.(errors|files|progress|code_hash|kernel_cache|numba_\w+)|plugins(\.\w+)*)"
)


@cache
def _source_path(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split(".")[1:])
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


def _imported(node: ast.AST) -> Iterator[Reference]:
    if isinstance(node, ast.Import):
        yield from ((alias.name, _WHOLE) for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith(_PACKAGE):
        for alias in node.names:
            submodule = f"{node.module}.{alias.name}"
            yield (submodule, _WHOLE) if _source_path(submodule) else (str(node.module), alias.name)


def _bound_name(statement: ast.stmt) -> str | None:
    """The name that the statement defines, if it defines one name and does nothing else."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
        case ast.AnnAssign(target=ast.Name(id=name), value=ast.expr()):
            return name
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]):
            return alias.asname or alias.name.partition(".")[0]
    return None


class _Part:
    """A piece of code that is hashed whole. A class's `member` counts only if its name is read."""

    def __init__(self, module: str, tree: ast.AST, place: str = "", member: str = "") -> None:
        self.module, self.tree, self.place, self.member = module, tree, place, member

    @cached_property
    def text(self) -> str:
        return f"{self.module} {self.place} {canonical_text(self.tree)}"

    @cached_property
    def uses(self) -> tuple[set[Reference], set[str]]:
        """The definitions that it names, and the attributes that it may read."""
        references, attributes = set[Reference](), set[str]()
        for node in nodes(self.tree):
            references.update(_imported(node))
            if isinstance(node, ast.Name) and not isinstance(self.tree, ast.Module):
                references.add((self.module, node.id))
                if self.place:  # a class's body reads its members by their bare names
                    attributes.add(node.id)
            elif isinstance(node, ast.Attribute):
                attributes.add(node.attr)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                attributes.add(node.value)  # for getattr
        return references, attributes


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _split(module: str, statement: ast.stmt) -> Iterator[tuple[str | None, _Part]]:
    """Split a statement into parts, each with its name. A part with no name is always hashed."""
    if isinstance(statement, ast.Import | ast.ImportFrom):
        for alias in statement.names:
            alone = _with(statement, names=[alias])
            yield alias.asname or alias.name.partition(".")[0], _Part(module, alone)
    elif isinstance(statement, ast.ClassDef):
        rest = []
        for inner in statement.body:
            name = _bound_name(inner)
            is_field = isinstance(inner, ast.AnnAssign) and statement.decorator_list
            if name is None or is_field or name.startswith("__"):
                rest.append(inner)
            else:
                yield statement.name, _Part(module, inner, statement.name, name)
        yield statement.name, _Part(module, _with(statement, body=rest), statement.name)
    elif canonical_text(statement):
        yield _bound_name(statement), _Part(module, statement)


@cache
def _parts(module: str) -> list[tuple[str | None, _Part]]:
    if not module.startswith(f"{_PACKAGE}.") or _NO_ARITHMETIC.fullmatch(module):
        return []
    if (path := _source_path(module)) is None:
        raise ModuleNotFoundError(f"no source for {module}")
    tree = ast.parse(path.read_bytes())
    if not _DECLARATIONS.fullmatch(module):
        return [(None, _Part(module, tree))]
    return [found for statement in tree.body for found in _split(module, statement)]


def _reached(roots: Iterable[Reference]) -> set[_Part]:
    pending, seen = set(roots), set[Reference]()
    reached, candidates, attributes = set[_Part](), set[_Part](), {""}
    while True:
        for module, wanted in pending:
            parts = _parts(module)
            candidates.update(
                part for name, part in parts if wanted == _WHOLE or name in (wanted, None)
            )
        seen |= pending
        found = {part for part in candidates - reached if part.member in attributes}
        if not found:
            return reached
        reached |= found
        attributes.update(*(part.uses[1] for part in found))
        pending = set[Reference]().union(*(part.uses[0] for part in found)) - seen


@cache
def definitions_hash(*roots: Reference, setting: str = "") -> str:
    """Sixteen hex digits that change with the `setting`, and any code that the roots can run."""
    texts = sorted(part.text for part in _reached(roots))
    return hashlib.sha256(("\n".join(texts) + setting).encode()).hexdigest()[:16]


def code_hash(*modules: str) -> str:
    """The hash of all that these modules define, and of the code that they can run."""
    return definitions_hash(*((module, _WHOLE) for module in modules))
