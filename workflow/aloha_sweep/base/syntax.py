"""Python source as text that ignores layout and wording, and reads the same in every Python."""

import ast
from collections.abc import Iterator

# The fields of Python 3.11's syntax tree that can affect a result. Our source parses under 3.11, so
# it makes no use of a field that a later Python adds.
_FIELDS = frozenset(
    """arg args asname attr bases body cases cause cls comparators context_expr conversion
    decorator_list defaults elt elts exc finalbody format_spec func generators guard handlers id
    ifs is_async items iter key keys keywords kw_defaults kwarg kwd_attrs kwd_patterns kwonlyargs
    left level lower module msg name names op operand ops optional_vars orelse pattern patterns
    posonlyargs rest right slice step subject target targets test type upper value values
    vararg""".split()  # noqa: SIM905
)


def _is_ignored(node: ast.AST) -> bool:
    """Whether the node is a docstring, or a block of imports that only a type checker reads."""
    if isinstance(node, ast.If):
        return isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING"
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _fields(node: ast.AST) -> Iterator[tuple[str, object]]:
    if isinstance(node, ast.Raise):  # rewording an error changes no number
        return
    for field in sorted(_FIELDS.intersection(node._fields)):
        value = getattr(node, field, None)
        if value is not None and value != []:
            yield field, value


def nodes(node: object) -> Iterator[ast.AST]:
    """Yield this node and every node under it, except those that cannot affect a result."""
    pending = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item
        elif isinstance(item, ast.AST) and not _is_ignored(item):
            yield item
            pending += (value for _, value in _fields(item))


def _f_string(node: ast.JoinedStr) -> str:
    """An f-string's text with its literal parts joined, since Pythons split them differently."""
    return "".join(
        ascii(part.value)[1:-1] if isinstance(part, ast.Constant) else f"{{{canonical_text(part)}}}"
        for part in node.values
    )


def canonical_text(node: object) -> str:
    """The code as text, without comments, docstrings, annotations, or the wording of errors."""
    if isinstance(node, list):
        return " ".join(filter(None, map(canonical_text, node)))
    if not isinstance(node, ast.AST):
        return ascii(node)
    if _is_ignored(node):
        return ""
    if isinstance(node, ast.JoinedStr):
        return f"f<{_f_string(node)}>"
    fields = ",".join(f"{field}={canonical_text(value)}" for field, value in _fields(node))
    return f"{type(node).__name__}({fields})"
