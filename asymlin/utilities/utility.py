"""A utility function, known through its marginal utility u'.

Only values and welfare need u itself, which may have no elementary form.
"""

import html
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np
import sympy
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import InputError, located, shown, unknown
from .evaluation import (
    AboveSubsistence,
    CallableInLogs,
    FormulaInLogs,
    InLogs,
    SplicedInLogs,
    antiderivative,
    compiled_level,
    integrated_level,
    spliced_level,
)
from .formulas import (
    CONSUMPTION,
    Kind,
    Undefined,
    UtilityText,
    as_float,
    checked_name,
    constant_of,
    elasticity,
    is_constant,
    is_positive,
    latex_of,
    plain_number,
    read_utility,
    substitute,
    text_of,
)
from .pieces import Piece, joined, pieces_of, subsistence_of
from .work_limit import DEFAULT_WORK_LIMIT, Undecided, WorkLimitReached, limited

Source: TypeAlias = str | sympy.Expr | Callable[[Any], Any]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Utility:
    """A utility function. Build one with `from_marginal`, `from_formula` or a family like `CRRA`.

    The methods that take consumption `c` accept a number or an array, and return its shape.

    Attributes
    ----------
    marginal_expression, level_expression : sympy.Expr or None
        u'(c), unless it is a Python function; and u(c), if that was given as a formula.
    pieces : tuple
        For a formula with kinks or jumps, its smooth pieces in increasing order, each with an
        exact `start`, `end`, `marginal` and `level`. Empty for any other utility.

    Examples
    --------
    >>> from asymlin import Utility
    >>> utility = Utility.from_formula("log(c + shift)", shift=1)
    >>> utility.marginal([1, 3]).round(6).tolist()
    [0.5, 0.25]
    >>> utility.risk_aversion_expression
    c/(c + 1)
    """

    marginal_expression: sympy.Expr | None = None
    level_expression: sympy.Expr | None = None
    pieces: tuple[Piece, ...] = ()
    _definition: Mapping[str, Any] = field(default_factory=dict)
    _function: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        if self._function is not None:
            _ = self.in_logs  # calls the function, so that a broken one is refused at once
        elif not self._definition:
            raise InputError("use Utility.from_marginal(...) or Utility.from_formula(...)")

    @staticmethod
    def from_marginal(
        marginal: Source, /, parameters: Mapping[str, Any] | None = None, **named: Any
    ) -> "Utility":
        """The utility with this u'(c).

        Parameters
        ----------
        marginal : str, sympy.Expr or callable
            A formula in c, or a Python function, about which nothing can be proved.
        parameters : dict, optional
            Values for the names in the formula. A name without one stays free, and stands for any
            positive number.
        **named
            The same, as keywords.

        Returns
        -------
        Utility
        """
        values = {**(parameters or {}), **named}
        if isinstance(marginal, sympy.Basic) or not callable(marginal):
            return _from_text("marginal", marginal, values)
        if values:
            raise InputError("a Python function for u' takes no named parameters")
        return Utility(_function=marginal)

    @staticmethod
    def from_formula(
        formula: str | sympy.Expr, /, parameters: Mapping[str, Any] | None = None, **named: Any
    ) -> "Utility":
        """The utility with this u(c).

        Parameters
        ----------
        formula : str or sympy.Expr
            A formula in c.
        parameters : dict, optional
            Values for the names in the formula. A name without one stays free, and stands for any
            positive number.
        **named
            The same, as keywords.

        Returns
        -------
        Utility
        """
        return _from_text("formula", formula, {**(parameters or {}), **named})

    @cached_property
    def free_parameters(self) -> tuple[str, ...]:
        """The names in the formula that have no value."""
        marginal = self.marginal_expression
        symbols = set() if marginal is None else marginal.free_symbols - {CONSUMPTION}
        if self.pieces and self.level_expression is not None:
            # Even an added constant decides whether two pieces meet.
            symbols |= self.level_expression.free_symbols - {CONSUMPTION}
        return tuple(sorted(symbol.name for symbol in symbols))

    @property
    def definition(self) -> Mapping[str, Any]:
        """The [utility] table of a model file; empty for a Python function."""
        return MappingProxyType(self._definition)

    @property
    def notices(self) -> tuple[str, ...]:
        """Remarks on how the formula was read, such as an argument that is held fixed."""
        if self._function is not None or "family" in self._definition:
            return ()
        kind, text = next(iter(self._definition.items()))
        read = read_utility(text, "formula" if kind == "formula" else "marginal")
        if not read.other_arguments:
            return ()
        names = " and ".join(read.other_arguments)
        verb = "is" if len(read.other_arguments) == 1 else "are"
        return (
            f"only {read.variable} is chosen, and {names} {verb} held fixed; if the household "
            f"also chooses {names}, its curvature in total spending can differ",
        )

    @cached_property
    def second_derivative_expression(self) -> sympy.Expr | None:
        """u''(c); None for a Python function."""
        return self._of_marginal(lambda marginal: marginal.diff(CONSUMPTION))

    @cached_property
    def risk_aversion_expression(self) -> sympy.Expr | None:
        """γ(c) = -c u''/u'."""
        return self._of_marginal(lambda marginal: -elasticity(marginal))

    def _of_marginal(self, derive: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr | None:
        if self.pieces:
            return joined(self.pieces, [derive(piece.marginal) for piece in self.pieces])
        return None if self.marginal_expression is None else derive(self.marginal_expression)

    @cached_property
    def crra_gamma(self) -> float | None:
        """γ if u' is written as a positive multiple of c**-γ with γ > 0."""
        if self.marginal_expression is None or self.free_parameters or self.pieces:
            return None
        scale, rest = self.marginal_expression.as_independent(CONSUMPTION, as_Add=False)
        base, exponent = rest.as_base_exp()
        is_power = base == CONSUMPTION and is_constant(exponent) and is_positive(-exponent)
        return -as_float(exponent) if is_power and is_positive(scale) else None

    @cached_property
    def subsistence_split(self) -> tuple[sympy.Expr, "Utility"]:
        """The exact subsistence level, and the utility of consumption above it."""
        level = sympy.S.Zero
        if self.marginal_expression is not None and "family" not in self._definition:
            whole = Piece(level, sympy.oo, self.marginal_expression, self.level_expression)
            level = subsistence_of(self.pieces or [whole])
        return level, self if level == 0 else moved(self, level)

    @property
    def tail_exponent(self) -> float | None:
        """A numerical estimate of -lim log u'/log c. For a verdict, use `check_utility`."""
        return self.crra_gamma or self.in_logs.tail_exponent

    @cached_property
    def in_logs(self) -> InLogs:
        """u', γ and the inverse as functions of logarithms, for the solvers' inner loops."""
        if self._function is not None:
            return CallableInLogs(self._function)
        self.require_values()
        subsistence, of_excess = self.subsistence_split
        if subsistence != 0:
            return AboveSubsistence(of_excess.in_logs, subsistence)
        if self.pieces:
            return SplicedInLogs(self.pieces)
        return FormulaInLogs(self.marginal_expression, self.risk_aversion_expression)

    def require_values(self) -> None:
        """Raise `InputError` if a parameter is free."""
        if self.free_parameters:
            raise InputError(f"the utility needs a value for {', '.join(self.free_parameters)}")

    @cached_property
    def _closed_level(self) -> Callable[[Array, Array], Array] | None:
        if self.pieces:
            return spliced_level(self.pieces)
        level = self.level_expression
        if level is None and self.marginal_expression is not None:
            level = antiderivative(self.marginal_expression)
        return None if level is None else compiled_level(level)

    @property
    def level_constant(self) -> str:
        """In words, which of the functions with this slope `level` gives."""
        if self.level_expression is not None:
            return "u as typed"
        subsistence, of_excess = self.subsistence_split
        if not of_excess.pieces and of_excess._closed_level is not None:
            return "u' integrated with no constant"
        return f"u({as_float(subsistence + 1):.15g}) = 0"

    def level(self, c: ArrayLike) -> Array:
        """u(c) itself, at each level of consumption `c`.

        A formula for u is taken as typed. Powers and exponentials in u' are integrated with no
        constant, which gives c^(1-γ)/(1-γ) or log c for `CRRA`. Any other u has u(1) = 0.
        """
        self.require_values()
        subsistence, of_excess = self.subsistence_split
        if subsistence != 0:
            return of_excess.level(np.asarray(c, dtype=float) - as_float(subsistence))
        c, log_c = _with_logarithm(c)
        with np.errstate(all="ignore"):
            if self._closed_level is None:
                return integrated_level(self.in_logs.log_marginal, log_c, self.in_logs.splices)[()]
            return np.asarray(self._closed_level(log_c, c))[()]

    def log_marginal(self, c: ArrayLike) -> Array:
        """log u'(c), finite even where u'(c) is too large or too small for a float."""
        c, log_c = _with_logarithm(c)
        values = self.in_logs.log_marginal(log_c, c)
        if (c == 0).any():
            values = np.where(c == 0, self.in_logs.log_marginal_at_zero, values)
        return np.asarray(values)[()]

    def marginal(self, c: ArrayLike) -> Array:
        """u'(c); NaN where it is negative or undefined, or over 2,400 digits of a sum cancel."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.log_marginal(c))

    def second_derivative(self, c: ArrayLike) -> Array:
        """u''(c)."""
        with np.errstate(all="ignore"):
            return -self.relative_risk_aversion(c) * self.marginal(c) / np.asarray(c, dtype=float)

    def inverse_marginal(self, m: ArrayLike) -> Array:
        """The c with u'(c) = m, and 0 where m >= u'(0)."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.in_logs.inverse(_with_logarithm(m)[1]))[()]

    def relative_risk_aversion(self, c: ArrayLike) -> Array:
        """γ(c) = -c u''(c) / u'(c)."""
        c, log_c = _with_logarithm(c)
        return np.asarray(self.in_logs.risk_aversion(log_c, c))[()]

    def marginal_mp(self, c: Any) -> mpmath.mpf:
        """u'(c) at mpmath's working precision."""
        return mpmath.mpmathify(self.in_logs.marginal_mp(mpmath.mpf(c)))

    def relative_risk_aversion_mp(self, c: Any) -> mpmath.mpf:
        """γ(c) at mpmath's working precision."""
        return mpmath.mpmathify(self.in_logs.risk_aversion_mp(mpmath.mpf(c)))

    def _content(self) -> tuple[Any, ...]:
        subsistence = self.subsistence_split[0]
        # The text may have further pieces: below zero, or for some values of its parameters.
        text = typed_in_pieces(self) and frozenset(self._definition.items())
        return self.marginal_expression, self.level_expression, self._function, subsistence, text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Utility) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        if self._function is not None:
            return Utility.from_marginal, (self._function,)
        (kind, text), *parameters = self._definition.items()
        build = Utility.from_formula if kind == "formula" else Utility.from_marginal
        return build, (text, dict(parameters))

    def __str__(self) -> str:
        if self._function is not None:
            return f"u'(c) = {getattr(self._function, '__name__', 'function')}(c)"
        if "family" in self._definition:
            return repr(self)
        (kind, text), *parameters = self._definition.items()
        values = "".join(f", {name} = {value}" for name, value in parameters)
        read = read_utility(text, "formula" if kind == "formula" else "marginal")
        name = "u" if kind == "formula" else "u'"
        return f"{name}({read.variable}) = {' '.join(read.written.split())}{values}"

    def __repr__(self) -> str:
        if self._function is not None:
            return f"Utility.from_marginal({self._function!r})"
        (kind, text), *parameters = self._definition.items()
        arguments = [f"{name}={value!r}" for name, value in parameters]
        if kind == "family":
            return f"{type(self).__name__}({', '.join(arguments)})"
        return f"Utility.from_{kind}({', '.join([repr(text), *arguments])})"

    def _repr_latex_(self) -> str | None:
        if self.marginal_expression is None:
            return None
        marginal, gamma = map(latex_of, (self.marginal_expression, self.risk_aversion_expression))
        return rf"$u'(c) = {marginal}, \qquad \gamma(c) = {gamma}$"

    def _repr_html_(self) -> str | None:
        return None if self._function is None else f"<code>{html.escape(str(self))}</code>"


def _with_logarithm(values: ArrayLike) -> tuple[Array, Array]:
    array = np.asarray(values, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return array, np.log(array)


def _from_text(kind: Kind, source: Source, parameters: Mapping[str, Any]) -> Utility:
    given = {checked_name(name): value for name, value in parameters.items()}
    text = _as_text(source, given)
    read, values = read_utility(text, kind), {}
    for name, value in given.items():
        if name not in read.parameters:
            raise unknown("parameter", name, read.parameters)
        with located(name):
            given[name] = plain_number(value)
            values[name] = constant_of(given[name])
    read.check_names(values)
    definition = {kind: text, **given}
    try:
        with limited(DEFAULT_WORK_LIMIT) if read.formula.has_pieces else nullcontext():
            pieces = pieces_of(read.formula, kind, partial(read.expression, kind, values))
    except Undecided as error:
        free = sorted(read.parameters - {*values})
        if isinstance(error, Undefined) or not (free and read.formula.has_pieces):
            raise InputError(str(error)) from None
        # The pieces depend on the parameters, so only their names can be shown.
        symbols = (sympy.Symbol(name, positive=True) for name in free)
        unsplit = sympy.Function("f")(CONSUMPTION, *symbols)
        return Utility(marginal_expression=unsplit, _definition=definition)
    except WorkLimitReached:
        raise InputError("the formula is too hard to split into smooth pieces") from None
    levels = [piece.level for piece in pieces]
    return Utility(
        marginal_expression=joined(pieces, [piece.marginal for piece in pieces]),
        level_expression=joined(pieces, levels) if kind == "formula" else None,
        pieces=pieces if len(pieces) > 1 or pieces[0].start != 0 else (),
        _definition=definition,
    )


class Typed(NamedTuple):
    """A formula as it was given, with the values of its parameters."""

    kind: Kind
    text: UtilityText
    parameters: dict[str, Any]


def typed_in_pieces(utility: Utility) -> Typed | None:
    """None unless it was typed with min, max, abs or piecewise."""
    if not utility.definition or "family" in utility.definition:
        return None
    (key, text), *parameters = utility.definition.items()
    kind: Kind = "formula" if key == "formula" else "marginal"
    read = read_utility(text, kind)
    return Typed(kind, read, dict(parameters)) if read.formula.has_pieces else None


def moved(utility: Utility, origin: sympy.Expr) -> Utility:
    """The function x -> u(origin + x), for a formula."""
    if typed := typed_in_pieces(utility):
        return _from_text(typed.kind, typed.text.moved(origin), typed.parameters)
    shift = {CONSUMPTION: CONSUMPTION + origin}
    if utility.level_expression is not None:
        return Utility.from_formula(text_of(substitute(utility.level_expression, shift)))
    return Utility.from_marginal(text_of(substitute(utility.marginal_expression, shift)))


def _as_text(source: Source, parameters: Mapping[str, Any]) -> str:
    """sympy input goes through the parser too, so that one set of rules and limits applies."""
    if isinstance(source, str):
        return source
    if not isinstance(source, sympy.Expr):
        raise InputError(f"expected a formula as text or in sympy, got {shown(source)}")
    unbound = [symbol for symbol in source.free_symbols if symbol.name not in parameters]
    if len(unbound) == 1:
        source = source.xreplace({unbound[0]: CONSUMPTION})
    return text_of(source)
