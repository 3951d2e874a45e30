"""Random formulas for the fuzzer. A leaf is text, and a node is (operation, operands...)."""

from collections.abc import Iterator, Mapping
from random import Random
from typing import Any

Tree = Any

PARAMETERS = ("a", "b")
NUMBERS = ("1", "1", "2", "2", "3", "0.5", "1.5", "0.1", "10", "2.123456789", "50", "pi", "e")
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "atan", "tanh") * 2
FUNCTIONS += ("erf", "Si", "tan", "asinh", "cbrt", "cosh")
# Each equals 1. Algebra can prove some of them, and floats get others wrong.
ONES = (
    "log2(8)/3",
    "1 + tanh(log2(8) - 3)",
    "sin(1)^2 + cos(1)^2",
    "sqrt(3 + 2*sqrt(2)) - sqrt(2)",
    "4*(atan(1/2) + atan(1/3))/pi",
    "1 + erf(atan(2) + atan(3) - 3*pi/4)",
    "cosh(40)^2 - sinh(40)^2",
    "sin(c)^2 + cos(c)^2",
    "log(c^2 + 2*c + 1)/log(c + 1)/2",
)


def text(tree: Tree) -> str:
    if isinstance(tree, str):
        return tree
    operation, *operands = tree
    if len(operands) == 1:
        return f"{operation}({text(operands[0])})"
    return operation.join(part if part.isalnum() else f"({part})" for part in map(text, operands))


def leaves(tree: Tree) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    else:
        for operand in tree[1:]:
            yield from leaves(operand)


def with_values(tree: Tree, values: Mapping[str, str]) -> Tree:
    if isinstance(tree, str):
        return values.get(tree, tree)
    return tree[0], *(with_values(operand, values) for operand in tree[1:])


def disguised(tree: Tree, random: Random) -> Tree:
    """The same value, with one number multiplied by a 1 in disguise."""
    places = [k for k, leaf in enumerate(leaves(tree)) if leaf not in ("c", *PARAMETERS)]
    chosen, one, count = random.choice(places or [0]), random.choice(ONES), iter(range(10**6))

    def walk(node: Tree) -> Tree:
        if isinstance(node, str):
            return ("*", node, one) if next(count) == chosen else node
        return node[0], *map(walk, node[1:])

    return walk(tree)


class Grammar:
    """Mostly plausible utilities with an awkward part, since a wild formula fails at once."""

    def __init__(self, random: Random, parameters: tuple[str, ...]) -> None:
        self.random, self.parameters = random, parameters

    def number(self) -> Tree:
        is_parameter = self.parameters and self.random.random() < 0.5
        return self.random.choice(self.parameters if is_parameter else NUMBERS)

    def constant(self, depth: int = 2) -> Tree:
        draw = self.random.random()
        if depth == 0 or draw < 0.55:
            return self.number()
        if draw < 0.75:
            return "-", self.number(), self.random.choice(("1", "2", self.number()))
        if draw < 0.85:
            return self.random.choice((*FUNCTIONS, "-")), self.constant(depth - 1)
        return self.random.choice("+*/^^"), self.constant(depth - 1), self.constant(depth - 1)

    def varying(self, depth: int) -> Tree:
        draw = self.random.random()
        if self.random.random() < 0.15:
            return self.treacherous()
        if depth == 0 or draw < 0.1:
            shifted = self.random.choice("++-*"), "c", self.constant(1)
            return self.random.choice(("c", "c", ("log", "c"), ("/", "1", "c"), shifted, shifted))
        inner = self.varying(depth - 1)
        if draw < 0.45:
            return self.random.choice((*FUNCTIONS, "-")), inner
        if draw < 0.6:
            return "^", inner, self.random.choice((self.constant(), ("-", self.constant())))
        operands = [inner, self.constant() if draw < 0.8 else self.varying(depth - 1)]
        self.random.shuffle(operands)
        return self.random.choice("+++--**//^"), *operands

    def treacherous(self) -> Tree:
        """What is real, nonzero or bounded only for some values, or only just."""
        choose = self.random.choice
        gap = "-", self.number(), choose(("1", "2", self.number()))
        wave = choose(("sin", "cos")), choose(("c", ("log", "c"), ("*", self.number(), "c")))
        signed = choose(
            (wave, ("-", "c", self.number()), ("-", self.number(), "c"), ("log", "c"), gap)
        )
        return choose(
            (
                ("^", signed, choose((gap, self.number(), self.number()))),
                ("^", (choose(("sqrt", "log")), signed), self.number()),
                ("*", gap, (choose(("sqrt", "log", "exp", "tan")), signed)),
                (choose(("cos", "sin", "exp")), (choose(("atan", "tanh")), ("*", "c", wave))),
                ("+", choose(("1", self.number())), wave),
                ("+", "c", ("sqrt", ("+", ("^", signed, "2"), choose((gap, self.number()))))),
                ("/", ("-", ("^", "c", gap), "1"), gap),
                ("exp", ("exp", ("+", choose(("3", "20")), ("/", "1", "c")))),
            )
        )

    def marginal(self) -> Tree:
        power = "^", self.random.choice(("c", "c", self.varying(0))), ("-", self.constant(1))
        part = self.varying(self.random.choice((1, 1, 2, 2, 3)))
        bounded = self.random.choice(("sin", "cos", "atan", "tanh")), part
        return self.random.choice(
            (
                part,
                ("*", power, part),
                ("+", power, part),
                ("/", "1", ("+", "c", part)),
                ("^", ("+", self.constant(), part), ("-", self.constant())),
                ("*", power, ("+", self.constant(), bounded)),
                ("*", power, ("exp", ("*", self.constant(), bounded))),
                ("*", power, ("^", part, self.constant())),
                ("+", power, ("*", self.constant(), ("^", "c", ("-", self.constant())))),
            )
        )

    def nearly_ordinary(self) -> Tree:
        """An ordinary u' with a change that vanishes at special values, or is small."""
        choose = self.random.choice
        number = self.number()
        gap = choose((("-", number, choose(("1", "2", number, self.number()))), "0.1", number))
        gap = choose(
            (gap, gap, (choose(("tanh", "erf", "atan", "sin")), gap), ("^", gap, self.number()))
        )
        part, gamma = self.treacherous(), self.number()
        power = "^", choose(("c", ("+", "c", self.number()))), ("-", gamma)
        return choose(
            (
                ("^", "c", ("-", gap)),
                ("^", "c", ("-", ("+", gamma, gap))),
                ("^", ("+", "c", gap), ("-", gamma)),
                ("*", power, ("^", part, gap)),
                ("*", power, ("^", self.varying(1), gap)),
                ("*", power, ("+", "1", ("*", gap, part))),
                ("*", power, ("exp", ("*", gap, part))),
                ("*", power, part),
                ("+", power, ("*", gap, part)),
                ("/", "1", ("+", ("*", "3", "c"), part)),
            )
        )

    def level(self) -> Tree:
        part, k = self.varying(self.random.choice((0, 1, 2))), ("-", "1", self.number())
        crra = "/", ("^", self.random.choice(("c", part)), k), k
        return self.random.choice(
            (
                part,
                ("log", part),
                crra,
                ("+", crra, ("*", self.constant(), self.varying(1))),
                ("/", ("-", "1", ("exp", ("-", ("*", k, part)))), k),
                ("^", part, self.constant()),
            )
        )


def mangled(source: str, random: Random) -> str:
    """Text with a few slips of the finger."""
    pieces = [
        "",
        "",
        *"()^*/-+.,=' 09eE²γ−",
        "**",
        "u(x) =",
        "1e999",
        "log(",
        "pow(",
        "lambda",
        "^1e9",
    ]
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(source) + 1)
        source = source[:at] + random.choice(pieces) + source[at + random.randint(0, 1) :]
    return source
