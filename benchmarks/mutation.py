"""Makes small mechanical changes to Python source, one at a time."""

import ast
import copy
from collections.abc import Iterator
from typing import NamedTuple

_SWAPS: dict[type, list[type]] = {
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}


class Mutant(NamedTuple):
    line: int
    kind: str
    node: int
    """Its place in a walk of the tree."""
    choice: int


def mutants(source: str) -> Iterator[Mutant]:
    """All those inside functions."""
    tree = ast.parse(source)
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    inside = {node for f in functions for statement in f.body for node in ast.walk(statement)}
    for place, node in enumerate(ast.walk(tree)):
        if node in inside and isinstance(node, ast.expr | ast.stmt):
            for choice, (kind, _) in enumerate(_changes(node)):
                yield Mutant(node.lineno, kind, place, choice)


def applied(source: str, mutant: Mutant) -> tuple[str, str]:
    """The new source, and the change in words."""
    tree = ast.parse(source)
    old = list(ast.walk(tree))[mutant.node]
    new = list(_changes(old))[mutant.choice][1]

    class Replace(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return new if node is old else self.generic_visit(node)

    change = f"{ast.unparse(old)} -> {ast.unparse(new)}"
    return ast.unparse(Replace().visit(tree)), change


def _changes(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    def but(**fields: object) -> ast.AST:
        new = copy.copy(node)
        vars(new).update(fields)
        return new

    match node:
        case ast.Compare(ops=ops):
            for i, op in enumerate(ops):
                for other in _SWAPS.get(type(op), ()):
                    yield "comparison", but(ops=[*ops[:i], other(), *ops[i + 1 :]])
        case ast.BinOp(op=sign) | ast.AugAssign(op=sign) | ast.BoolOp(op=sign):
            yield from (("sign", but(op=other())) for other in _SWAPS.get(type(sign), ()))
        case ast.UnaryOp(op=ast.USub() | ast.Not(), operand=operand):
            yield "sign", operand
        case ast.Constant(value=bool(value)):
            yield "constant", ast.Constant(not value)
        case ast.Constant(value=int(number) | float(number)):
            yield "constant", ast.Constant(number + 1)
    match node:
        case (
            ast.Expr(ast.Call()) | ast.AugAssign() | ast.Break() | ast.Continue() | ast.Return(None)
        ):
            yield "dropped statement", ast.Pass()
        case ast.Assign(targets=[ast.Attribute() | ast.Subscript()]):
            yield "dropped statement", ast.Pass()
