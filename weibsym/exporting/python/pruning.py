"""Edit source text where its syntax tree says, so that comments and layout stay."""

import ast
from collections.abc import Collection, Iterator

Edit = tuple[ast.stmt | ast.expr, ast.stmt | ast.expr, str]  # first node, last node, new text


def pruned(text: str, never: Collection[str]) -> str:
    """Without the branches and loops that cannot run, if each of `never` is false or empty."""
    while edits := list(_cuts(ast.parse(text), text, never)):
        text = edited(text, edits)
    return text


def _cuts(node: ast.AST, text: str, never: Collection[str]) -> Iterator[Edit]:
    """The outermost ones. What they leave is looked at in the next round."""

    def source(part: ast.AST) -> str:
        return ast.get_source_segment(text, part) or ""

    match node:
        case ast.If(test, body, orelse) if (truth := _truth(test, never)) is not None and (
            source(node).startswith("if")
        ):
            kept = body if truth else orelse
            lines = text.split("\n")[kept[0].lineno - 1 : kept[-1].end_lineno] if kept else []
            if kept and kept[0].col_offset == node.col_offset:  # an elif
                yield node, node, "\n".join(lines).lstrip().removeprefix("el")
            else:
                yield node, node, "\n".join(line.removeprefix("    ") for line in lines).lstrip()
        case ast.For(iter=items, orelse=[]) if _truth(items, never) is False:
            yield node, node, ""
        case ast.IfExp(test, body, orelse) if (truth := _truth(test, never)) is not None:
            yield node, node, source(body if truth else orelse)
        case ast.If(ast.BoolOp(ast.And(), [first, second]) as test) if _truth(first, never):
            yield test, test, source(second)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _cuts(child, text, never)


def _truth(test: ast.expr, never: Collection[str]) -> bool | None:
    text = ast.unparse(test)
    if text in never or f"not {text}" in never:
        return text not in never
    match test:
        case ast.UnaryOp(ast.Not(), operand) if (truth := _truth(operand, never)) is not None:
            return not truth
        case ast.BoolOp(ast.And(), values) if any(_truth(v, never) is False for v in values):
            return False
        case ast.Call(ast.Name("any"), [ast.GeneratorExp(generators=[loop])]):
            return False if _truth(loop.iter, never) is False else None
    return None


def edited(text: str, edits: list[Edit]) -> str:
    """An edit with no new text removes its lines."""
    lines = text.encode().split(b"\n")  # `ast` counts columns in bytes
    for first, last, new in sorted(edits, key=lambda e: (-e[0].lineno, -e[0].col_offset)):
        top, bottom = first.lineno - 1, (last.end_lineno or last.lineno) - 1
        before, after = lines[top][: first.col_offset], lines[bottom][last.end_col_offset :]
        lines[top : bottom + 1] = [before + new.encode() + after] if new else []
    return b"\n".join(lines).decode()
