"""Small changes to a source file, each of which the tests ought to notice."""

import ast
import copy
from typing import NamedTuple

_OPERATORS = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
}
_NEGATIONS = {ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot, ast.IsNot: ast.Is}
_NAMES = {"min": "max", "max": "min", "any": "all", "all": "any", "floor": "ceil", "ceil": "floor"}
#: A variable whose name ends so is set to 0.
_ALLOWANCES = ("margin", "error", "slack", "radius", "rho")


class Mutant(NamedTuple):
    line: int
    change: str
    tree: ast.Module


def _variants(node):
    """The nodes that may stand in for one."""
    match node:
        case ast.Compare(left, [op], right) if type(op) in _OPERATORS:
            yield ast.Compare(left, [_OPERATORS[type(op)]()], right)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            yield ast.BinOp(left, _OPERATORS[type(op)](), right)
        case ast.BoolOp(op, values):
            yield ast.BoolOp(_OPERATORS[type(op)](), values)
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            yield operand
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Name(name, ast.Load()) if name in _NAMES:
            yield ast.Name(_NAMES[name], ast.Load())
        case ast.Attribute(owner, name, ast.Load()) if name in _NAMES:
            yield ast.Attribute(owner, _NAMES[name], ast.Load())
        case ast.If(_, body, []):
            yield ast.If(ast.Constant(False), body, [])
        case ast.Assign([ast.Name(name)], value) if name.endswith(_ALLOWANCES):
            yield ast.Assign(node.targets, ast.BinOp(ast.Constant(0), ast.Mult(), value), lineno=0)


def _further_variants(node):
    """More such nodes, for a thorough run."""
    match node:
        case ast.Expr(ast.Call()):
            yield ast.Pass()
        case ast.Constant(value) if type(value) is int:
            yield ast.Constant(value + 1)
            yield ast.Constant(value - 1)
        case ast.UnaryOp(ast.USub(), operand):
            yield operand
        case ast.BoolOp(_, values):
            yield from values
        case ast.IfExp(_, body, otherwise):
            yield from (body, otherwise)
        case ast.If(_, body, otherwise):
            yield ast.If(ast.Constant(True), body, otherwise)
            if otherwise:
                yield ast.If(ast.Constant(False), body, otherwise)
        case ast.AugAssign(target, op, value):
            yield ast.Pass()
            if type(op) in _OPERATORS:
                yield ast.AugAssign(target, _OPERATORS[type(op)](), value)
        case ast.BinOp(left, op, right) if type(op) not in _OPERATORS:
            yield from (left, right)
        case ast.Compare(left, [op], right) if type(op) in _NEGATIONS:
            yield ast.Compare(left, [_NEGATIONS[type(op)]()], right)
        case ast.Compare(left, ops, right) if len(ops) > 1:
            for k, op in enumerate(ops):
                if type(op) in _OPERATORS:
                    yield ast.Compare(
                        left, [*ops[:k], _OPERATORS[type(op)](), *ops[k + 1 :]], right
                    )
        case ast.Call(ast.Attribute(owner, "copy"), []):
            yield owner


def _places(node, inside=False):
    """Each (parent, field, index, node) in a function's body, but for what decides no result."""
    for field, value in ast.iter_fields(node):
        for index, child in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if not isinstance(child, ast.AST) or field in (
                "annotation",
                "returns",
                "decorator_list",
            ):
                continue
            if isinstance(child, ast.Raise) or getattr(child, "arg", None) == "strict":
                continue
            if isinstance(child, ast.Expr) and ast.unparse(child).startswith(("work.", "warn(")):
                continue
            if inside:
                yield node, field, index, child
            yield from _places(child, inside or isinstance(child, ast.FunctionDef))


def _first_line(node):
    return ast.unparse(node).splitlines()[0][:70]


def mutants(source, thorough=False):
    """Every mutant of a module, in a fixed order."""
    tree = ast.parse(source)
    for k, (*_, node) in enumerate(_places(tree)):
        variants = list(_variants(node))
        if thorough:
            variants += _further_variants(node)
        for variant in variants:
            changed = copy.deepcopy(tree)
            parent, field, index, _ = list(_places(changed))[k]
            if index is None:
                setattr(parent, field, variant)
            else:
                getattr(parent, field)[index] = variant
            ast.fix_missing_locations(changed)
            yield Mutant(node.lineno, f"{_first_line(node)}  ->  {_first_line(variant)}", changed)
