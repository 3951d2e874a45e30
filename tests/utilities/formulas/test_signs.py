"""Signs, zeros and realness are decided in one module, and never from floats."""

import ast
import re
from pathlib import Path

import pytest
import sympy
from sympy.core.assumptions import _assume_defined

from asymlin.utilities.formulas import expression_of, sign_of, signs

ROOT = Path(__file__).parents[3] / "asymlin"
LAYERS = ("utilities", "models", "solvers", "proofs_checks", "verify")
# Intervals have an is_finite of their own. Arb's tests are methods, and so are told apart.
GUESSES = {f"is_{fact}" for fact in _assume_defined - {"finite"}} | {"is_comparable"}
HEURISTICS = {"ask", "limit", "simplify", "nsimplify", "refine", "solve", "Max", "Min"}
SYMBOLIC = re.compile("sympy|formulas|arithmetic|_expression|subsistence_split")
SYMBOLS = {name: sympy.Symbol(name, positive=True) for name in "abc"}
HIDDEN_ZERO = "(atan(2) + atan(3) - 3*pi/4)"


def guesses_in(source):
    found = list(ast.walk(ast.parse(source)))
    called = {node.func for node in found if isinstance(node, ast.Call)}
    for node in (node for node in found if isinstance(node, ast.Attribute)):
        of_sympy = isinstance(node.value, ast.Name) and node.value.id == "sympy"
        if (node.attr in GUESSES and node not in called) or (of_sympy and node.attr in HEURISTICS):
            yield f"{node.lineno}: {node.attr}"


def test_only_one_module_asks_sympy_about_signs():
    paths = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    sources = {path: path.read_text(encoding="utf-8") for path in paths}
    found = {
        path: list(guesses_in(text)) for path, text in sources.items() if SYMBOLIC.search(text)
    }
    askers = {path.relative_to(ROOT).as_posix(): lines for path, lines in found.items() if lines}
    assert len(askers.pop("utilities/formulas/signs.py")) == 1  # what a symbol was declared to be
    assert askers == {}


def test_the_search_tells_guesses_from_arb():
    source = "x.exp.is_negative, ball.is_zero(), sympy.limit(x), x.is_Integer"
    assert list(guesses_in(source)) == ["1: is_negative", "1: limit"]


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("tanh(log2(8) - 3)", 0),
        ("erf(cosh(40)^2 - sinh(40)^2 - 1)", 0),
        ("sin(1)^2 + cos(1)^2 - 1", 0),
        (f"tanh{HIDDEN_ZERO}", None),
        (f"tanh({HIDDEN_ZERO} + 1e-900)", 1),
        (f"tanh({HIDDEN_ZERO} - 1e-900)", -1),
        ("log(tanh(500))", -1),
        ("exp(pi*sqrt(163)) - 640320^3 - 744", -1),  # by 7.5e-13
    ],
)
def test_the_sign_of_a_constant(text, sign):
    assert sign_of(expression_of(text, {})) == sign


@pytest.mark.parametrize(
    ("text", "possible"),
    [
        ("(a - 2)^b", "-0+"),
        ("(c - 1)^0.5", "0+"),
        ("(c - 1)^pi", "0+"),
        (f"(c - 1)^(3 + {HIDDEN_ZERO})", "-0+"),
        ("(c + a)^(b - 1)", "+"),
        ("c - a + sqrt(b + (c - a)^2)", "+"),
        ("c - sqrt(b + c^2)", "-"),
        ("c - sqrt(c^2 + a - b)", "-0+"),
        ("1 - exp(-a*c)", "+"),
        ("(1 + c)^-a - 1", "-"),
        ("c^a - 1", "-0+"),
        ("1 - tanh(c - a)^2", "+"),
        ("1 - 1/tanh(c - a)", "-0+"),
        ("1 + erf(c - a)", "+"),
    ],
)
def test_the_signs_of_a_function(text, possible):
    assert signs(expression_of(text, SYMBOLS)) == {"-0+".index(mark) - 1 for mark in possible}
