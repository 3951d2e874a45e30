"""Check, solve and verify optimal savings problems, after Ma and Toda (2022).

The everyday names are here, and each is loaded on first use. The rest are in the sub-packages
`utilities`, `models`, `solvers`, `proofs_checks` and `verify`.

Examples
--------
With log utility and no income, a household consumes the share 1 - β of its wealth:

>>> import asymlin
>>> problem = asymlin.SavingsProblem(asymlin.CRRA(1), beta=0.95, R=1.02, Y=0)
>>> print(f"{asymlin.solve(problem)(100, 0):.3f}")
5.000
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .older import keep_old_paths
from .version import VERSION

__version__ = VERSION
keep_old_paths()

__all__ = [
    "CARA",
    "CRRA",
    "HARA",
    "AuditReport",
    "CRRAMixture",
    "Chain",
    "Enclosure",
    "Equilibrium",
    "ExpoPower",
    "InputError",
    "Labour",
    "LogPeriodic",
    "Motive",
    "NoSolutionError",
    "Panel",
    "ProblemReport",
    "Report",
    "SavingsProblem",
    "Shock",
    "SineIntegral",
    "Solution",
    "SweepResult",
    "Utility",
    "UtilityReport",
    "Verdict",
    "VerifyReport",
    "WealthDistribution",
    "WelfareComparison",
    "asymptotic_elasticity",
    "asymptotic_mpc",
    "audit",
    "check_problem",
    "check_utility",
    "compare",
    "enclose",
    "equilibrium",
    "example",
    "example_names",
    "from_hark",
    "load",
    "read_policy",
    "rouwenhorst",
    "side_by_side",
    "simulate",
    "solve",
    "sweep",
    "tauchen",
    "trapezoid",
    "verify_problem",
    "wealth_distribution",
]

_LAYERS = ("utilities", "models", "solvers", "proofs_checks", "verify")

if TYPE_CHECKING:
    from .models import (
        Chain,
        Labour,
        Motive,
        SavingsProblem,
        Shock,
        asymptotic_elasticity,
        asymptotic_mpc,
        example,
        example_names,
        from_hark,
        load,
        rouwenhorst,
        tauchen,
        trapezoid,
    )
    from .proofs_checks import ProblemReport, UtilityReport, Verdict, check_problem, check_utility
    from .solvers import NoSolutionError, Solution
    from .solving import solve
    from .utilities import (
        CARA,
        CRRA,
        HARA,
        CRRAMixture,
        ExpoPower,
        InputError,
        LogPeriodic,
        SineIntegral,
        Utility,
    )
    from .verify import (
        AuditReport,
        Enclosure,
        Equilibrium,
        Panel,
        Report,
        SweepResult,
        VerifyReport,
        WealthDistribution,
        WelfareComparison,
        audit,
        compare,
        enclose,
        equilibrium,
        read_policy,
        side_by_side,
        simulate,
        sweep,
        wealth_distribution,
    )
    from .verify import verify as verify_problem
else:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _LAYERS:
            return import_module(f".{name}", __name__)
        if name == "verify_problem":  # `verify` is the name of a sub-package
            return __getattr__("verify").verify
        if name == "solve":
            return import_module(".solving", __name__).solve
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = next(layer for layer in map(__getattr__, _LAYERS) if name in layer.__all__)
        return getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, *_LAYERS, "__version__"]
