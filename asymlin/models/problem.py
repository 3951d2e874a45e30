"""The optimal savings problem.

    maximise E Σ_t (β_1 ⋯ β_t) u(c_t)   subject to   a' = R'(a - c) + Y',   a - c >= -b.

β, R and Y depend on today's state, the next state, an i.i.d. shock and age. Wealth a includes this
period's income. With no debt b, one utility and nothing that varies with age, this is the model of
Ma and Toda (2022); `reduction` takes every other problem to a sequence of such steps.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from ..utilities import InputError, Utility
from ..utilities.arrays import Array
from ..utilities.errors import shown, unknown
from .curves import UNTAXED, BudgetCurve
from .inputs import (
    DEFAULTS,
    NO_DEBT,
    PROCESSES,
    Arguments,
    ByAgeAndState,
    Period,
    Population,
    Schedule,
    Term,
    Work,
    checked_arguments,
    checked_equilibrium,
    checked_preferences,
    comes_down_to_zero,
    evaluate_schedule,
    is_table,
    notices_of,
    tables_of,
    unused_in,
    unused_notice,
    with_origin_of_chain,
    with_preferences,
    with_tables_kept,
    without_population,
)
from .labour import Labour
from .motion import LawOfMotion
from .motives import Motive, by_state, checked_utilities
from .numbers import ExactArray, plain, whole_number
from .shocks import Shock

T = TypeVar("T")


class ExactData(NamedTuple):
    """A problem's arrays as rationals or balls; β, R and Y in compact shapes that broadcast."""

    beta: ExactArray
    R: ExactArray
    Y: ExactArray
    P: ExactArray
    weights: ExactArray


class _Origin(NamedTuple):
    """The model file, if any, and the names that it used up for its utility, chain or shocks.

    `unknowns` holds the name, value and error of each that an equilibrium filled in.
    """

    document: dict[str, Any] | None = None
    notices: tuple[str, ...] = ()
    source: str | None = None
    used_up: frozenset[str] = frozenset()
    unknowns: tuple[tuple[str, float, float], ...] = ()


class SavingsProblem(LawOfMotion):
    """A household that chooses consumption c and savings s = a - c, with next wealth R s + Y.

    A problem is checked when it is made, and never changes; `replace` gives a changed copy.

    Parameters
    ----------
    utility : Utility, dict or list
        The utility of consumption, or one for each state. A dict is read as a model file's table
        [utility], as in ``{"family": "crra", "gamma": "g"}``, and may use `parameters` and `ages`.
    beta, R, Y : float, list, array or str
        The discount factor, the gross return and next period's income. Each is a number, a list
        that is read at the next state, an array [today][next] or [today][next][node], or a formula
        in `parameters`, `shocks` and `ages`.
    P : array or str, optional
        The transition matrix, whose rows are today's state, or its name in `ages`. By default
        there is one state.
    shocks : dict of Shock, optional
        Independent shocks by name, drawn anew in each period.
    parameters : dict, optional
        Numbers, lists by state and formulas, by name.
    growth : float, list, array or str
        The log growth of permanent income, to which all amounts are then relative.
    survival : float, list, array or str
        The chance of living to the next period.
    borrowing_limit : float, list or str
        The largest debt, by today's state, or "natural".
    ages : dict of list, optional
        Lists by name. Entry t describes the step from age t to t + 1.
    horizon : int, optional
        The number of periods after this one; infinite by default.
    state_names : list of str, optional
        By default "0", "1" and so on.
    taste : float, list or str
        A positive factor on the utility of consumption, by today's state.
    bequest, wealth_utility : Motive, optional
        Utility from what is left at death, and from wealth while alive.
    population : dict, optional
        Who is born: the keys `states`, `cash`, `permanent_income`, `max_age` and `cohort_growth`.
    equilibrium : dict, optional
        The keys `unknowns` and `conditions`, as in a model file. The arrays are then those of the
        first guess, and ``asymlin.equilibrium(problem).problem`` is the problem to solve.
    labour : Labour, optional
        A choice of hours. Y is then income from other sources.
    tax : float, list or str
        Taken from next period's wealth. A formula may use `savings`, and must be convex in it.
    R_debt : float, list or str, optional
        The gross return on negative savings, which is at least R.

    Attributes
    ----------
    beta, R, Y, survival : ndarray [today, next, node]
        For the step from age 0, with growth divided out. `beta` includes survival, and next
        period's taste over today's. With a `tax`, R is the return of the very rich after it, and
        Y is what it leaves to one who saves nothing.
    P, weights : ndarray
        The transition matrix, and the probabilities of the shocks' joint nodes.
    n_states : int
        The number of states.

    Raises
    ------
    InputError
        With the place and the cause, if an argument cannot be used.

    Examples
    --------
    >>> from asymlin import CRRA, SavingsProblem
    >>> problem = SavingsProblem(CRRA(2), 0.96, R=1.02, Y=[1, 0.5], P=[[0.9, 0.1], [0.4, 0.6]])
    >>> problem.next_wealth([0, 10])[0, 1, 0].tolist()  # on moving from state 0 to state 1
    [0.5, 10.7]
    >>> problem.replace(borrowing_limit="natural").limit_in_force().tolist()
    [25.0, 25.0]
    """

    _arguments: Arguments
    _schedule: Schedule
    _origin = _Origin()

    def __init__(
        self,
        utility: Utility | Mapping[str, Any] | Sequence[Utility | Mapping[str, Any]],
        beta: Any,
        R: Any,
        Y: Any,
        P: Any = None,
        *,
        shocks: Mapping[str, Shock] | None = None,
        parameters: Mapping[str, Any] | None = None,
        growth: Any = 0,
        survival: Any = 1,
        borrowing_limit: Any = 0,
        ages: Mapping[str, Any] | None = None,
        horizon: int | None = None,
        state_names: Sequence[str] | None = None,
        taste: Any = 1,
        bequest: Motive | None = None,
        wealth_utility: Motive | None = None,
        population: Mapping[str, Any] | None = None,
        equilibrium: Mapping[str, Any] | None = None,
        labour: Labour | None = None,
        tax: Any = 0,
        R_debt: Any = None,
    ) -> None:
        arguments = checked_arguments(
            utility,
            P,
            shocks,
            parameters,
            ages,
            horizon,
            state_names,
            {"bequest": bequest, "wealth_utility": wealth_utility},
            population,
            labour=labour,
            R_debt=R_debt,
            tax=tax,
            beta=beta,
            R=R,
            Y=Y,
            growth=growth,
            survival=survival,
            borrowing_limit=borrowing_limit,
            taste=taste,
        )
        if table := checked_equilibrium(equilibrium, arguments.parameters):
            arguments = replace(arguments, equilibrium=table)
        vars(self).update(_arguments=arguments, _schedule=evaluate_schedule(arguments))

    @cached_property
    def _period(self) -> Period:
        return self._schedule.periods[0]

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        """What other modules compute from the problem, and would otherwise compute again."""
        return {}

    @cached_property
    def utility(self) -> Utility:
        """The utility of consumption. It is an error to ask, if that differs by state or age."""
        first, *others = self.utilities
        if any(other is not first for other in others):
            raise InputError("this needs one utility, but the model's differs by state")
        return first

    @property
    def utilities(self) -> tuple[Utility, ...]:
        """The utility of consumption by state. It is an error to ask, if it varies with age."""
        if self.utility_varies_with_age:
            raise InputError("this needs one utility for all ages, but the model's varies with age")
        return self._utilities_by_age[0]

    def utilities_at(self, age: int) -> tuple[Utility, ...]:
        """The utility of consumption in each state. The last age has that of the one before."""
        by_age = self._utilities_by_age
        return by_age[min(checked_age(self, age), len(by_age) - 1)]

    @property
    def next_utilities(self) -> tuple[Utility, ...]:
        """The utility of consumption in each state, after the step from age 0."""
        return self._utilities_by_age[:2][-1]

    @cached_property
    def utility_varies_with_age(self) -> bool:
        """Whether `utilities_at` differs between any two ages."""
        first, *later = self._utilities_by_age
        return any(each != first for each in later)

    @cached_property
    def _utilities_by_age(self) -> ByAgeAndState:
        return self._arguments.utilities_by_age

    @property
    def bequest(self) -> Motive | None:
        return self._arguments.bequest

    @property
    def wealth_utility(self) -> Motive | None:
        return self._arguments.wealth_utility

    @property
    def labour(self) -> Labour | None:
        return self._arguments.labour

    @cached_property
    def curve(self) -> BudgetCurve | None:  # type: ignore[override]
        """What a `tax` or `R_debt` adds to R s + Y; None without them. It is internal."""
        return self._period.curve

    @cached_property
    def tariff(self) -> Array:  # type: ignore[override]
        """By outcome, its place in the `curve`. It is internal."""
        return np.broadcast_to(self.curve.tariffs if self.curve else UNTAXED, self._period.shape)

    @cached_property
    def motive_terms(self) -> tuple["MotiveTerm", ...]:
        """What bequests and utility from wealth add to the Euler equation at age 0."""
        terms = self._period.terms
        return tuple(MotiveTerm(self, term) for term in terms if term.is_felt(self._period.P))

    @cached_property
    def has_one_utility(self) -> bool:
        """Whether the utility is the same in all states and ages, and there is no motive."""
        if self.utility_varies_with_age or self._has_motives:
            return False
        return len(set(map(id, self.utilities))) == 1

    @cached_property
    def _has_motives(self) -> bool:
        if not self._period.terms:
            return False
        periods = {*self._schedule.periods, *[self._schedule.last] * (self.horizon is not None)}
        return any(term.is_felt(period.P) for period in periods for term in period.terms)

    @property
    def population(self) -> Population | None:
        return self._schedule.population

    @property
    def equilibrium(self) -> dict[str, Any] | None:
        """The `unknowns` and `conditions`, if the model has any."""
        return copy.deepcopy(self._arguments.equilibrium)

    @property
    def source(self) -> str | None:
        """The name of the model file or example that the problem was loaded from."""
        return self._origin.source

    @property
    def horizon(self) -> int | None:
        return self._arguments.horizon

    @property
    def state_names(self) -> tuple[str, ...]:
        return self._arguments.state_names

    @property
    def n_states(self) -> int:
        return len(self.state_names)

    @cached_property
    def _input_notices(self) -> tuple[str, ...]:
        unused = (unused_notice(name, self._arguments) for name in self.unused_names)
        return (*notices_of(self._arguments, self._schedule), *unused)

    @property
    def notices(self) -> tuple[str, ...]:
        """What was adjusted in the input, and what looks like a slip."""
        return self._input_notices + self._origin.notices

    @cached_property
    def unused_names(self) -> tuple[str, ...]:
        """The names in `parameters` and `ages` that nothing uses."""
        unused = unused_in(self._origin.document or tables_of(self._arguments))
        return tuple(name for name in unused if name not in self._origin.used_up)

    @cached_property
    def _used_names(self) -> frozenset[str]:
        arguments = self._arguments
        return frozenset({*arguments.parameters, *arguments.ages}.difference(self.unused_names))

    @cached_property
    def beta(self) -> Array:
        return self._period.beta.broadcast(self._period.shape)

    @cached_property
    def R(self) -> Array:  # type: ignore[override]
        return self._period.R.broadcast(self._period.shape)

    @cached_property
    def Y(self) -> Array:  # type: ignore[override]
        return self._period.Y.broadcast(self._period.shape)

    @property
    def P(self) -> Array:
        return self._period.P.floats

    @property
    def weights(self) -> Array:
        return self._period.weights.floats

    @property
    def survival(self) -> Array:
        return self._period.survival.broadcast(self._period.shape)

    @property
    def growth(self) -> float | Array:
        """A number, or an array [today, next, node] if it depends on states or shocks."""
        floats = self._period.growth.floats
        return floats.item() if floats.size == 1 else np.broadcast_to(floats, self._period.shape)

    @property
    def is_relative_to_permanent_income(self) -> bool:
        """Whether amounts are ratios to a permanent income that grows, or differs at birth."""
        population = self.population
        return self._schedule.has_growth or bool(
            population and (population.permanent_income != 1).any()
        )

    @cached_property
    def exact(self) -> ExactData:
        """The arrays `beta`, `R`, `Y`, `P` and `weights` without rounding, for proofs."""
        return ExactData._make(getattr(self._period, name).exact for name in ExactData._fields)

    @property
    def continuous_returns_reach_zero(self) -> bool:
        """Whether R would not be bounded away from zero if its shocks were not discretised."""
        returns = self._period.returns
        is_listed = self._period.R.floats.shape[2] == 1 or any(
            np.ndim(value) == 3 for _, value in [("R", returns.value), *returns.parameters]
        )
        return not is_listed and comes_down_to_zero(returns)

    def limit_in_force(self, age: int = 0) -> Array:
        """By state, the largest debt at this `age` that can be honoured whatever happens.

        It is the stated limit, unless that is too large.
        """
        return np.broadcast_to(self._schedule.limits[checked_age(self, age)].floats, self.n_states)

    def at_age(self, age: int) -> "SavingsProblem":
        """The problem that is left at this `age`, with its ages counted from there.

        Past age 0 it has no `population`, which describes newborns.
        """
        if (age := checked_age(self, age)) == 0:
            return self
        require_no_unknowns(self)
        schedule = self._schedule
        left = len(schedule.periods) - age
        steps = slice(-max(left, 1), None)
        ages = {name: entries[steps] for name, entries in schedule.ages.items()}
        return self._sibling(
            without_population(self._arguments).from_age(age, ages, left),
            replace(
                schedule,
                periods=schedule.periods[steps],
                limits=schedule.limits[age:],
                work=schedule.work[age:],
                ages=ages,
                population=None,
            ),
            self.source,
        )

    def _sibling(
        self, arguments: Arguments, schedule: Schedule, source: str | None = None
    ) -> "SavingsProblem":
        """A problem that shares this one's numbers, and so its notices."""
        problem = object.__new__(SavingsProblem)
        vars(problem).update(
            _arguments=arguments,
            _schedule=schedule,
            _origin=_Origin(
                source=source, used_up=self._used_names | {*arguments.ages} - {*self.unused_names}
            ),
            _input_notices=self._input_notices,
            unused_names=self.unused_names,
        )
        return problem

    def replace(self, **changes: Any) -> "SavingsProblem":
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `SavingsProblem`. A number or list for `beta`, or another CRRA
            `utility`, is much the fastest, since the rest of the model is not evaluated again.

        Returns
        -------
        SavingsProblem
        """
        old = self._arguments
        is_quick = changes.keys() <= {"beta", "utility"} and not is_table(changes.get("utility"))
        if is_quick and not old.equilibrium:
            new = checked_preferences(old, changes)
            if schedule := with_preferences(self._schedule, old, new):
                return self._sibling(new, schedule)
        if "population" in changes and not (changes["population"] or "shocks" in changes):
            old = without_population(old)
        arguments = dict(vars(old))
        for name in changes.keys() - arguments.keys():
            raise unknown("argument", name, arguments)
        if not old.has_own_state_names:
            arguments["state_names"] = None
        problem = rebuilt(arguments | changes, None)
        # A file's utility, chain and shocks were fixed on loading, so they ignore new values.
        new_values = problem._arguments.parameters
        changed = {name for name, value in old.parameters.items() if new_values.get(name) != value}
        document = with_tables_kept(problem._arguments, self._origin.document, changes.keys())
        vars(problem)["_origin"] = _Origin(document, used_up=self._used_names - changed)
        return problem

    @property
    def definition(self) -> dict[str, Any]:
        """The tables of a model file that describes this problem."""
        return copy.deepcopy(self._origin.document) or tables_of(self._arguments)

    @property
    def can_be_written(self) -> bool:
        """Whether a model file can describe it, as it can unless a utility is a Python function."""
        motives = self._arguments.motives.values()
        others = (each for motive in motives for each in by_state(motive.utility, self.n_states))
        return all(utility.definition for utility in (*self.utilities_at(0), *others))

    def to_toml(self) -> str:
        """The text of a model file that `load` reads back."""
        import tomlkit  # only here, to keep start-up fast

        if not self.can_be_written:
            raise InputError("a utility given as a Python function cannot be written to a file")
        return tomlkit.dumps(with_origin_of_chain(self.definition))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a SavingsProblem is immutable; use replace()")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SavingsProblem) and self._arguments == other._arguments

    def __hash__(self) -> int:
        return hash(tuple(getattr(self._arguments, name) for name in ("utility", "P", *PROCESSES)))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt, (arguments_of(self), *self._origin)

    def __repr__(self) -> str:
        omitted: dict[str, Any] = {"P": ((1,),), **DEFAULTS}
        if not self._arguments.has_own_state_names:
            omitted["state_names"] = self.state_names
        arguments = [
            f"{name}={shown(value, 200)}"
            for name, value in arguments_of(self).items()
            if value not in (None, {}, omitted.get(name))
        ]
        return f"SavingsProblem({', '.join(arguments)})"


class ReducedStep(SavingsProblem):
    """A problem that repeats one period of another. Its arguments are written out on demand.

    `utilities` are today's. Where next period's differ, they follow in `by_age`.
    """

    _whole: SavingsProblem
    _last: Callable[[], Period]

    def __init__(
        self,
        whole: SavingsProblem,
        period: Period,
        by_age: ByAgeAndState,
        last: Callable[[], Period],
    ) -> None:
        vars(self).update(_whole=whole, _period=period, _utilities_by_age=by_age, _last=last)

    @property
    def utilities(self) -> tuple[Utility, ...]:
        return self._utilities_by_age[0]

    @property
    def horizon(self) -> int | None:
        return self._whole.horizon

    @property
    def state_names(self) -> tuple[str, ...]:
        return self._whole.state_names

    @property
    def bequest(self) -> Motive | None:
        return self._whole.bequest if self._period.terms else None

    @property
    def wealth_utility(self) -> Motive | None:
        return self._whole.wealth_utility if self._period.terms else None

    @property
    def equilibrium(self) -> None:
        return None

    @property
    def labour(self) -> Labour | None:
        return self._whole.labour if self._period.work else None

    @property
    def notices(self) -> tuple[str, ...]:
        return ()

    def at_age(self, age: int) -> SavingsProblem:
        if checked_age(self, age) == 0:
            return self
        rest = self._whole.at_age(age)
        return ReducedStep(rest, self._period, self._utilities_by_age, self._last)

    @cached_property
    def _schedule(self) -> Schedule:  # type: ignore[override]
        steps = self.horizon or 0
        return Schedule((self._period,) * max(steps, 1), self._last(), (NO_DEBT,) * (steps + 1))

    @property
    def _has_arguments(self) -> bool:
        return not (self._has_motives or self.utility_varies_with_age or self.curve or self.labour)

    @cached_property
    def _arguments(self) -> Arguments:  # type: ignore[override]
        if not self._has_arguments:
            raise InputError("this reduced step has no arguments of its own; use its problem")
        arrays: dict[str, Any] = DEFAULTS | {
            name: plain(getattr(self._period, name).floats, name) for name in PROCESSES
        }
        nodes = len(self.weights)
        return Arguments(
            utility=self.utility if self.has_one_utility else checked_utilities(self.utilities),
            P=plain(self.P, "transition"),
            shocks={"node": Shock(range(nodes), self.weights)} if nodes > 1 else {},
            parameters={},
            ages={},
            horizon=self.horizon,
            state_names=self.state_names,
            **arrays,
        )

    def __eq__(self, other: object) -> bool:
        return self is other or (self._has_arguments and super().__eq__(other))

    def __hash__(self) -> int:
        return super().__hash__() if self._has_arguments else id(self)

    def __repr__(self) -> str:
        return f"<a reduced step of {self._whole!r}>"


class MotiveTerm(ReducedStep):
    """A motive as a step after which all is consumed: it adds E β R v'(R s + Y) to u'(c).

    Its `utility` is v, and `name` and `of` say which motive it comes from.
    """

    name: str
    of: str

    def __init__(self, step: SavingsProblem, term: Term) -> None:
        living = step._period
        P, weights, beta = living.P, living.weights, term.beta
        curve = None if term.of == "savings" else living.curve
        period = Period(term.R, term.Y, P, weights, living.returns, beta, beta=beta, curve=curve)
        super().__init__(step, period, ((term.utility,) * step.n_states,), lambda: period)
        vars(self).update(name=term.name, of=term.of)


def kept_with_problem(compute: Callable[[SavingsProblem], T]) -> Callable[[SavingsProblem], T]:
    """A cache whose entry is freed with its problem, and that never compares two problems."""

    @wraps(compute)
    def kept(problem: SavingsProblem) -> T:
        if compute not in problem._derived:
            problem._derived[compute] = compute(problem)
        return problem._derived[compute]

    return kept


def work_of(step: SavingsProblem) -> tuple[Work | None, Work | None]:
    """The choice of hours in a reduced step, and a period later."""
    return step._period.work, step._period.next_work or step._period.work


def arguments_of(problem: SavingsProblem) -> dict[str, Any]:
    """As the constructor and `replace` take them."""
    return dict(vars(problem._arguments))


def checked_arguments_of(problem: SavingsProblem) -> Arguments:
    return problem._arguments


def file_of(problem: SavingsProblem) -> dict[str, Any] | None:
    """The tables that it was read from, which must not be changed."""
    return problem._origin.document


def solved_unknowns(problem: SavingsProblem) -> dict[str, tuple[float, float]]:
    """The value and the error of each unknown, if the problem is that of an equilibrium."""
    return {name: (value, error) for name, value, error in problem._origin.unknowns}


def require_no_unknowns(problem: SavingsProblem) -> None:
    """Its numbers would be those of the first guess."""
    if table := problem.equilibrium:
        raise InputError(
            f"the model has the table [equilibrium], so {', '.join(table['unknowns'])} is only a "
            "first guess; use asymlin.equilibrium(problem).problem, or keep the guess with "
            "problem.replace(equilibrium=None)"
        )


def schedule_of(problem: SavingsProblem) -> Schedule:
    return problem._schedule


def checked_age(problem: SavingsProblem, age: object) -> int:
    if type(age) is int and 0 <= age <= (problem.horizon or 0):
        return age
    number = whole_number(age, "age", 0, 10**9)
    if problem.horizon is None and number:
        raise InputError(f"age = {number} needs a finite horizon; this model has only age 0")
    if number > (problem.horizon or 0):
        raise InputError(f"age = {number} is past the last age, {problem.horizon}")
    return number


def rebuilt(
    arguments: Mapping[str, Any],
    document: dict[str, Any] | None,
    notices: tuple[str, ...] = (),
    source: str | None = None,
    used_up: frozenset[str] = frozenset(),
    unknowns: tuple[tuple[str, float, float], ...] = (),
) -> SavingsProblem:
    """A problem that remembers its model file, in which the numbers may refer to one another.

    Stored pickles call this function by its name.
    """
    problem = SavingsProblem(**arguments)
    vars(problem)["_origin"] = _Origin(document, notices, source, used_up, unknowns)
    return problem
