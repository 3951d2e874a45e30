"""The same problems for asymlin and for its peers. Needs the `peers` extra."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from calibrations import quarterly

from asymlin.models import SavingsProblem, Shock
from asymlin.utilities import CRRA

Policy = Callable[[np.ndarray, int], np.ndarray]


@dataclass(frozen=True)
class Rival:
    """`prepare(points)` does all set-up and returns the call to time, which returns a policy."""

    name: str
    model: str
    problem: SavingsProblem
    highest_wealth: float
    prepare: Callable[[int], Callable[[], Policy]]
    points: int
    other_points: tuple[int, ...]


def sequence_jacobian(states: int) -> Rival:
    from sequence_jacobian import grids
    from sequence_jacobian.hetblocks.hh_sim import hh

    problem = quarterly(states)
    income, _, transition = grids.markov_rouwenhorst(0.966, 0.5, states)
    assert np.allclose(problem.P, transition) and np.allclose(problem.Y[0, :, 0], income)

    def prepare(points: int) -> Callable[[], Policy]:
        assets = grids.agrid(amax=200, n=points)
        start = {
            "a_grid": assets,
            "y": income,
            "Pi": transition,
            "r": 0.01,
            "beta": 0.98,
            "eis": 0.5,
        }
        hh.initialize_backward(start)

        def run() -> Policy:
            consumption = hh.backward_steady_state(start)["c"]
            return lambda a, z: np.interp(a, 1.01 * assets + income[z], consumption[z], left=np.nan)

        return run

    model = f"Rouwenhorst, {states} states"
    return Rival("sequence-jacobian", model, problem, 200, prepare, 500, (100, 2000))


def hark() -> Rival:
    from HARK.ConsumptionSaving.ConsIndShockModel import IndShockConsumerType

    def agent(**grid: int) -> IndShockConsumerType:
        return IndShockConsumerType(
            CRRA=2.0,
            DiscFac=0.96,
            Rfree=[1.03],
            LivPrb=[1.0],
            PermGroFac=[1.0],
            PermShkStd=[0.0],
            PermShkCount=1,
            UnempPrb=0.0,
            BoroCnstArt=0.0,
            cycles=0,
            verbose=0,
            **grid,
        )

    default = agent()
    shocks = default.IncShkDstn[0]
    income = Shock(shocks.atoms[1].tolist(), shocks.pmv.tolist())
    problem = SavingsProblem(CRRA(2), beta=0.96, R=1.03, Y="income", shocks={"income": income})

    def prepare(points: int) -> Callable[[], Policy]:
        household = agent(aXtraCount=points)

        def run() -> Policy:
            household.solve()
            function = household.solution[0].cFunc
            return lambda a, _: function(a)

        return run

    model = "transitory income shocks"
    return Rival("HARK", model, problem, default.aXtraMax, prepare, default.aXtraCount, (200, 1000))
