"""Parse a formula into a small tree. The text is never executed.

Python's `ast` does the parsing, and only arithmetic, names and listed functions get through.
"""

import ast
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from ..errors import InputError, shown, unknown
from .notation import plain_formula, plain_name, with_products

# Far beyond any formula that is typed, and within Python's recursion limit and sympy's patience.
MAX_LENGTH = 4000
MAX_DEPTH = 40
MAX_DIGITS = 1000
CONSTANTS = ("e", "pi")
SMOOTH_FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "atan", "tanh", "erf", "Si")
MODEL_FUNCTIONS = ("abs", "min", "max", "prev", "mean")

_BRANCHING = ("abs", "min", "max", "piecewise", "<", "<=", "and", "or", "not")

_ALIASES = {
    **{"Abs": "abs", "Min": "min", "Max": "max"},
    **{f"arc{name}": f"a{name}" for name in ("tan", "sinh", "cosh", "tanh")},
    **{"ln": "log", "si": "Si", "sinint": "Si", "power": "pow"},
}
_DEFINED = {
    "sqrt": "x**(1/2)",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "log1p": "log(1 + x)",
    "expm1": "exp(x) - 1",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "asinh": "log(x + (x**2 + 1)**(1/2))",
    "acosh": "log(x + (x**2 - 1)**(1/2))",
    "atanh": "(log(1 + x) - log(1 - x))/2",
    "erfc": "1 - erf(x)",
}
_UTILITY_FUNCTIONS = (*SMOOTH_FUNCTIONS, "cbrt", "pow", *_DEFINED)
_MAX_EXPANDED_SIZE = 800  # nodes; sinh and others repeat their argument, so nesting doubles a tree
_DECIMAL = re.compile(r"(\d+\.?\d*|\.\d+)(?:[eE]([-+]?\d+))?")
_STRAY, _STRAY_BESIDE_CONDITIONS = r"[^\w .,()*/^+-]", r"[^\w .,()*/^+<>=!&|~-]"
_RELATIONS = {ast.Lt: ("<", 1), ast.LtE: ("<=", 1), ast.Gt: ("<", -1), ast.GtE: ("<=", -1)}
_PIECEWISE = "piecewise(value, condition, ..., otherwise)"
_LAMBDA = "_keyword_lambda"


@dataclass(frozen=True)
class Formula:
    """An operation with its operands; or a "number", "name" or "prev" leaf with its value.

    In a utility, min and max have two operands, and "piecewise" has a value, its condition and
    the formula that applies otherwise. Operations that switch have their text as their value.
    """

    operation: str
    operands: tuple["Formula", ...] = ()
    value: Any = None

    def evaluate(self, operations: Mapping[str, Callable[..., Any]]) -> Any:
        """Fold the tree with one function for each operation and kind of leaf."""
        if self.operation not in operations:
            raise InputError(f"{self.operation}() is not allowed here")
        if not self.operands:
            return operations[self.operation](self.value)
        return operations[self.operation](*(part.evaluate(operations) for part in self.operands))

    def names(self) -> set[str]:
        return set(self._names)

    @cached_property
    def _names(self) -> frozenset[str]:
        if self.operation in ("name", "prev"):
            return frozenset({self.value}).difference(CONSTANTS)
        return frozenset().union(*(part._names for part in self.operands))

    @cached_property
    def has_pieces(self) -> bool:
        return self.operation in _BRANCHING or any(part.has_pieces for part in self.operands)

    def comparisons(self) -> Iterator["Formula"]:
        if self.operation in ("<", "<="):
            yield self
        for part in self.operands:
            yield from part.comparisons()

    def size(self) -> int:
        return 1 + sum(part.size() for part in self.operands)

    def applied_to(self, argument: "Formula") -> "Formula":
        if self.operation == "name":
            return argument
        operands = tuple(part.applied_to(argument) for part in self.operands)
        return Formula(self.operation, operands, self.value)


def checked_name(name: str) -> str:
    """The spelling of a parameter's name inside formulas."""
    plain = plain_name(str(name))
    if not plain.isidentifier():
        raise InputError(f"{shown(name)} is not a valid name; use letters, digits and _")
    if plain in CONSTANTS:
        raise InputError(f"{plain!r} is the mathematical constant; choose another name")
    return plain


def too_large() -> InputError:
    return InputError(f"a constant lies outside the limits 1e-{MAX_DIGITS} to 1e{MAX_DIGITS}")


@lru_cache(maxsize=1024)
def parse(text: str, is_utility: bool = False) -> Formula:
    """Only a utility may use conditions, and only a model's other formulas may use prev()."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    plain = plain_formula(text)
    if not plain:
        raise InputError("the formula is empty")
    has_conditions = is_utility and "piecewise" in plain.lower()
    if stray := re.search(_STRAY_BESIDE_CONDITIONS if has_conditions else _STRAY, plain):
        raise InputError(f"{stray[0]!r} is not allowed in the formula {shown(text)}")
    try:
        return (_UtilityReader if is_utility else _Reader)(plain).read()
    except SyntaxError:
        raise _syntax_error(text, plain) from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None


def _too_deep() -> InputError:
    return InputError(f"the formula is nested too deeply; the limit is {MAX_DEPTH} levels")


def _syntax_error(text: str, plain: str) -> InputError:
    fixed = with_products(plain)
    if plain.count("(") != plain.count(")"):
        cause = "its parentheses do not match"
    elif re.search(r"\d,\d", plain) and "piecewise" not in plain.lower():
        cause = "write decimals with a point, not a comma"
    elif fixed != plain and _is_readable(fixed):
        cause = f"write products with *, as in {shown(fixed, 200)}"
    else:
        cause = "use numbers, names, + - * / ^ and functions such as log(c)"
    return InputError(f"cannot read the formula {shown(text)}: {cause}")


def _is_readable(plain: str) -> bool:
    try:
        (_UtilityReader if "piecewise" in plain.lower() else _Reader)(plain).read()
    except (SyntaxError, InputError, RecursionError, MemoryError):
        return False
    return True


class _Reader:
    functions: tuple[str, ...] = (*_UTILITY_FUNCTIONS, *MODEL_FUNCTIONS)

    def __init__(self, plain: str) -> None:
        self.uses_caret = "^" in plain
        self.source = re.sub(r"\blambda\b", _LAMBDA, plain.replace("^", "**")).encode()

    def read(self) -> Formula:
        with warnings.catch_warnings(action="ignore"):
            try:
                tree = ast.parse(self.source, mode="eval")
            except SyntaxError as error:
                if "nested" in str(error):
                    raise _too_deep() from None
                if "Exceeds the limit" in str(error):
                    raise too_large() from None
                raise
        return self.convert(tree.body, 0)

    def convert(self, node: ast.expr, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise _too_deep()
        match node:
            case ast.Constant():
                return self.number(self.source[node.col_offset : node.end_col_offset].decode())
            case ast.Name(id=name):
                return Formula("name", value="lambda" if name == _LAMBDA else name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.convert(operand, depth + 1)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return Formula("negative", (self.convert(operand, depth + 1),))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.chain(node, depth, "sum", {ast.Add: None, ast.Sub: "negative"})
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return self.chain(node, depth, "product", {ast.Mult: None, ast.Div: "reciprocal"})
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                self.refuse_ambiguous_tower(base, exponent)
                return Formula(
                    "power", (self.convert(base, depth + 1), self.convert(exponent, depth + 1))
                )
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self.call(name, tuple(self.convert(part, depth + 1) for part in arguments))
        raise SyntaxError

    def number(self, digits: str) -> Formula:
        digits = digits.replace("_", "")
        match = _DECIMAL.fullmatch(digits)
        if not match:
            raise SyntaxError
        if len(digits) > MAX_DIGITS or abs(int(match[2] or 0)) > MAX_DIGITS:
            raise too_large()
        return Formula("number", value=Fraction(digits))

    def chain(
        self, node: ast.expr, depth: int, operation: str, wrappers: Mapping[type, str | None]
    ) -> Formula:
        """A whole run of sums or of products, so that a long one does not count as deep."""
        operands = []
        while isinstance(node, ast.BinOp) and type(node.op) in wrappers:
            operand, wrapper = self.convert(node.right, depth + 1), wrappers[type(node.op)]
            operands.append(Formula(wrapper, (operand,)) if wrapper else operand)
            node = node.left
        return Formula(operation, (self.convert(node, depth + 1), *reversed(operands)))

    def refuse_ambiguous_tower(self, base: ast.expr, exponent: ast.expr) -> None:
        while isinstance(exponent, ast.UnaryOp):
            exponent = exponent.operand
        is_tower = isinstance(exponent, ast.BinOp) and isinstance(exponent.op, ast.Pow)
        between = self.source[base.end_col_offset : exponent.col_offset]
        if self.uses_caret and is_tower and b"(" not in between:
            raise InputError("a^b^c differs between languages; write a^(b^c) or (a^b)^c")

    def call(self, name: str, arguments: tuple[Formula, ...]) -> Formula:
        name = _ALIASES.get(name, name)
        if name not in self.functions:
            raise self.unknown_function(name)
        if name in ("min", "max"):
            if len(arguments) < 2:
                raise InputError(f"{name}() takes two or more arguments")
        elif name == "pow":
            if len(arguments) != 2:
                raise InputError(
                    f"pow() takes a base and an exponent, not {len(arguments)} arguments"
                )
            return Formula("power", arguments)
        elif name == "log" and len(arguments) == 2:
            value, base = (Formula("log", (argument,)) for argument in arguments)
            return Formula("product", (value, Formula("reciprocal", (base,))))
        elif len(arguments) != 1:
            optional = " and an optional base" if name == "log" else ""
            raise InputError(f"{name}() takes one argument{optional}, not {len(arguments)}")
        if name == "prev":
            if arguments[0].operation != "name":
                raise InputError("prev() takes the name of a per-state parameter")
            return Formula("prev", value=arguments[0].value)
        if name not in _DEFINED:
            return Formula(name, arguments)
        expanded = parse(_DEFINED[name]).applied_to(arguments[0])
        if expanded.size() > max(_MAX_EXPANDED_SIZE, 1.5 * arguments[0].size()):
            raise _too_deep()
        return expanded

    def unknown_function(self, name: str) -> InputError:
        if name == "prev":
            return InputError("prev() is not allowed in a utility")
        error = unknown("function", name, self.functions)
        return InputError(f"{error} (for a product, write {name}*(...))")


class _UtilityReader(_Reader):
    functions = (*_UTILITY_FUNCTIONS, "abs", "min", "max", "piecewise")

    def text(self, node: ast.expr) -> str:
        text = self.source[node.col_offset : node.end_col_offset].decode()
        return text.replace(_LAMBDA, "lambda").replace("**", "^" if self.uses_caret else "**")

    def convert(self, node: ast.expr, depth: int) -> Formula:
        match node:
            case ast.Call(func=ast.Name(id="piecewise" | "Piecewise"), args=arguments, keywords=[]):
                return self.piecewise(arguments, depth)
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
                raise InputError("with & or |, put each comparison in parentheses")
            case ast.Compare() | ast.BoolOp():
                raise InputError(
                    f"the condition {shown(self.text(node))} stands where a value belongs; "
                    f"write {_PIECEWISE}"
                )
        formula = super().convert(node, depth)
        if formula.operation not in ("abs", "min", "max") or formula.value is not None:
            return formula
        if depth + len(formula.operands) > MAX_DEPTH:
            raise _too_deep()
        result = Formula(formula.operation, formula.operands[:2], self.text(node))
        for operand in formula.operands[2:]:
            result = Formula(formula.operation, (result, operand), result.value)
        return result

    def piecewise(self, arguments: list[ast.expr], depth: int) -> Formula:
        pairs = [each.elts for each in arguments if isinstance(each, ast.Tuple)]
        if len(pairs) == len(arguments) and all(len(pair) == 2 for pair in pairs):
            arguments = list(itertools.chain(*pairs))  # as sympy spells it
        if len(arguments) < 2 or any(isinstance(each, ast.Tuple) for each in arguments):
            raise InputError(f"write {_PIECEWISE}, or Piecewise((value, condition), ...)")
        depth += len(arguments) // 2
        result = self.convert(arguments[-1], depth) if len(arguments) % 2 else Formula("gap")
        for value, condition in reversed(list(zip(arguments[::2], arguments[1::2], strict=False))):
            operands = self.convert(value, depth), self.condition(condition, depth), result
            result = Formula("piecewise", operands)
        return result

    def condition(self, node: ast.expr, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise _too_deep()
        match node:
            case ast.Constant(value=bool(holds)):
                return Formula("true" if holds else "false")
            case ast.Compare(ops=relations) if all(type(each) in _RELATIONS for each in relations):
                return self.comparison(node, depth)
            case ast.BoolOp(op=logic, values=parts):
                operation = "and" if isinstance(logic, ast.And) else "or"
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr() as logic, left=left, right=right):
                operation, parts = "and" if isinstance(logic, ast.BitAnd) else "or", [left, right]
            case ast.Call(func=ast.Name(id="And" | "Or" as name), args=[_, *_] as parts):
                operation = name.lower()
            case ast.UnaryOp(op=ast.Not() | ast.Invert(), operand=operand):
                operation, parts = "not", [operand]
            case _:
                raise InputError(
                    f"{shown(self.text(node))} is not a condition such as c < 1, with <, <=, > or "
                    f">=; write {_PIECEWISE}"
                )
        return Formula(operation, tuple(self.condition(part, depth + 1) for part in parts))

    def comparison(self, node: ast.Compare, depth: int) -> Formula:
        """a < b < d is two comparisons, and a > b is b < a."""
        sides = [self.convert(side, depth + 1) for side in (node.left, *node.comparators)]
        links = []
        for relation, pair in zip(node.ops, itertools.pairwise(sides), strict=True):
            operation, direction = _RELATIONS[type(relation)]
            links.append(Formula(operation, pair[::direction], self.text(node)))
        return Formula("and", tuple(links))
