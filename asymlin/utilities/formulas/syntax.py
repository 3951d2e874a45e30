"""Parse a formula into a small tree. The text is never executed.

Python's `ast` does the parsing, and only arithmetic, names and listed functions get through.
"""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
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
MODEL_FUNCTIONS = ("abs", "min", "max", "prev")

_ALIASES = {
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
_LAMBDA = "_keyword_lambda"


@dataclass(frozen=True)
class Formula:
    """An operation with its operands; or a "number", "name" or "prev" leaf with its value."""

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
def parse(text: str, smooth: bool = False) -> Formula:
    """With `smooth`, as for a utility, the functions that only a model may use are refused."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    plain = plain_formula(text)
    if not plain:
        raise InputError("the formula is empty")
    if stray := re.search(r"[^\w .,()*/^+-]", plain):
        raise InputError(f"{stray[0]!r} is not allowed in the formula {shown(text)}")
    try:
        return _Reader(plain, smooth).read()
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
    elif re.search(r"\d,\d", plain):
        cause = "write decimals with a point, not a comma"
    elif fixed != plain and _is_readable(fixed):
        cause = f"write products with *, as in {shown(fixed, 200)}"
    else:
        cause = "use numbers, names, + - * / ^ and functions such as log(c)"
    return InputError(f"cannot read the formula {shown(text)}: {cause}")


def _is_readable(plain: str) -> bool:
    try:
        _Reader(plain, smooth=False).read()
    except (SyntaxError, InputError, RecursionError, MemoryError):
        return False
    return True


class _Reader:
    def __init__(self, plain: str, smooth: bool) -> None:
        self.functions = _UTILITY_FUNCTIONS + (() if smooth else MODEL_FUNCTIONS)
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
        if name.lower() in MODEL_FUNCTIONS and name.lower() not in self.functions:
            return InputError(
                f"{name}() is not allowed in a utility, whose formula must be smooth; "
                "in Python, a function for u' can have kinks"
            )
        error = unknown("function", name, self.functions)
        return InputError(f"{error} (for a product, write {name}*(...))")
