import csv
import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import asymlin
from asymlin.models import Motive, SavingsProblem, example
from asymlin.utilities import CRRA, InputError, Utility
from asymlin.verify import sweep, wealth_distribution
from asymlin.verify.sweeps import SweepStopped, pools

PLAIN = SavingsProblem(CRRA(2), 0.95, 1.25, 1)
VARY = {"gamma": [0.5, 1, 2, 3], "beta": np.linspace(0.6, 0.9, 7)}


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_rows_follow_the_closed_form():
    result = sweep(PLAIN, VARY)
    assert len(result) == 28
    for row in result:
        gamma, beta = row["gamma"], row["beta"]
        assert row["K(1)"] == pytest.approx(1.25 * beta)
        if beta * 1.25 ** (1 - gamma) >= 1:  # Utility is unbounded. βR ≥ 1 alone is no obstacle.
            assert (row["regime"], row["mpc_0"]) == ("no solution", None)
        else:
            assert (row["regime"], row["verdict"]) == ("positive", "holds")
            assert row["mpc_0"] == pytest.approx(1 - (beta * 1.25 ** (1 - gamma)) ** (1 / gamma))
    assert [text.get_text() for text in result.plot().legends[0].texts] == [
        "positive MPC",
        "no solution",
    ]


def test_a_failed_sufficient_condition_is_not_no_solution():
    patient = PLAIN.replace(utility=Utility.from_marginal("c^-2 + c^-3"))
    (row,) = sweep(patient, {"beta": [1.3]})
    assert (row["regime"], row["mpc_0"]) == ("unknown", None)


def test_a_limit_that_underflows_is_still_positive():
    life = SavingsProblem(CRRA(0.1), 0.9, 1, 1, horizon=3, wealth_utility=Motive(CRRA(0.1), 1e40))
    (row,) = sweep(life, {"beta": [0.9]})
    assert (row["regime"], row["mpc_0"]) == ("positive", 0)


def test_debt_growth_survival_and_ages_can_vary():
    household = SavingsProblem(CRRA(2), 0.9, 1.04, 1)
    vary = {"borrowing_limit": [2], "survival": [0.9, 1], "growth": [0, 0.01]}
    for row in sweep(household, vary, solve=True):
        limit = 1 - (0.9 * row["survival"] / 1.04) ** 0.5
        assert (row["mpc_0"], row["measured_mpc_0"]) == pytest.approx((limit, limit), rel=1e-4)
    life = household.replace(horizon=2, survival="s", ages={"s": [1, 1]})
    (row,) = sweep(life, {"s[1]": [0.5]}, age=1, solve=True)
    limit = 1 / (1 + (0.9 * 0.5 / 1.04) ** 0.5)
    assert (row["mpc_0"], row["measured_mpc_0"]) == pytest.approx((limit, limit), rel=1e-4)
    with pytest.raises(InputError, match="age"):
        sweep(life, {"beta": [0.9]}, age=3)


def test_a_parameter_called_survival_keeps_its_meaning():
    problem = PLAIN.replace(beta="0.7 * survival", parameters={"survival": 1})
    assert sweep(problem, {"survival": [0.5]})[0]["K(0)"] == pytest.approx(0.35)


@pytest.mark.parametrize("name", ["r", "survival[1]"])
def test_an_unused_name_cannot_vary(name):
    problem = PLAIN.replace(parameters={"r": 0.25}, ages={"survival": [1, 0.9]}, horizon=2)
    with pytest.raises(InputError, match=f"nothing in the model uses '{name[:8]}'"):
        sweep(problem, {name: [0.5]})


def test_an_exponent_states_its_condition_until_it_is_solved(cases):
    model, vary = cases / "faults/bounded.toml", {"growth": [0]}
    (checked,), (solved,) = sweep(model, vary), sweep(model, vary, solve=True)
    assert checked["pareto_exponent"] > 0
    assert "if large wealth can be reached" in checked["pareto_reason"]
    assert solved["pareto_exponent"] is None
    assert "bounded" in solved["pareto_reason"]


def test_wealth_columns(expected):
    known = expected["aiyagari"]["distribution"]
    settled, diverging = sweep(example("aiyagari"), {"beta": [0.98, 0.995]}, wealth=True)
    assert settled["mean_assets"] == pytest.approx(known["mean_assets"], rel=2e-4)
    assert settled["gini"] == pytest.approx(known["gini"], abs=1e-3)
    assert settled["top_share_0.01"] == pytest.approx(known["top_0.01"], abs=1e-3)
    assert (settled["wealth_status"], settled["gini_error"] < 1e-3) == ("holds", True)
    assert (diverging["wealth_status"], diverging["mean_assets"]) == ("fails", None)
    assert "no stationary distribution" in diverging["wealth_reason"]


def test_a_cohort_has_a_column_for_each_age():
    # With βR = 1 and no later income, a third of the first cash is eaten at each age.
    cake = SavingsProblem(CRRA(2), 1, 1, 0, horizon=2)
    start = wealth_distribution(cake).start
    (profile,) = sweep(cake, {"gamma": [3]}, wealth=True)
    (at_one,) = sweep(cake, {"gamma": [3]}, wealth=True, age=1)
    assert profile["mean_assets_age_0"] == pytest.approx(start * 2 / 3, rel=1e-4)
    assert at_one["mean_assets"] == pytest.approx(start / 3, rel=1e-4)


def test_levels_and_all_ages_follow_the_population():
    """Nothing is saved, so consumption is permanent income. It doubles from one age to the next."""
    population = {"cash": 1, "permanent_income": 3}
    spender = SavingsProblem(CRRA(1), 0.1, 1, 1, growth="log(2)", horizon=1, population=population)
    vary = {"cohort_growth": [1, 4]}
    for row in sweep(spender, vary, wealth=True):
        young = row["cohort_growth"] / (1 + row["cohort_growth"])
        assert row["all_ages_mean_consumption"] == pytest.approx(1)
        assert row["all_ages_levels_mean_consumption"] == pytest.approx(6 - 3 * young)
    (row,) = sweep(spender, {"permanent_income": [5]}, wealth=True, age=1)
    assert (row["mean_consumption"], row["levels_mean_consumption"]) == pytest.approx((1, 10))
    assert row["wealth_kind"] == "ratios to permanent income, at age 1"


@pytest.mark.parametrize("horizon", [None, 3])
def test_the_two_curvatures_decide_the_limit(horizon):
    problem = PLAIN.replace(beta=0.7, survival=0.9, horizon=horizon, bequest=Motive(CRRA(2)))
    for row in sweep(problem, {"utility.gamma": [1, 2, 3], "bequest.gamma": [1, 2, 3]}):
        ratio = row["bequest.gamma"] / row["utility.gamma"]
        assert row["regime"] == ("zero" if ratio < 1 else "positive")
        assert row["elasticity_0"] == pytest.approx(min(ratio, 1))


def test_warm_starts_do_not_change_the_results():
    model, betas = example("stochastic_returns"), np.linspace(0.9, 0.96, 16)
    serial = sweep(model, {"beta": betas}, solve=True, workers=1)
    with ThreadPoolExecutor(2) as threads:
        assert sweep(model, {"beta": betas}, solve=True, executor=threads) == serial
    (cold,) = sweep(model, {"beta": betas[1:2]}, solve=True)
    for name in ("measured_mpc_0", "pareto_exponent"):
        assert serial[1][name] == pytest.approx(cold[name], rel=3e-5)


def test_any_scalar_can_vary():
    model = example("business_cycle")
    (row,) = sweep(
        model, {"γ": [3], "sigma[1]": [0.0559], "shocks.zeta.nodes": [7], "growth": [1.6213e-3]}
    )
    assert row["pareto_exponent"] == pytest.approx(2.8169166)
    assert sweep(model, {"horizon": [40]})[0]["mpc_expansion"] == pytest.approx(0.02618374396)
    assert sweep(model, {"gamma": [15]})[0]["regime"] == "zero"
    formula = PLAIN.replace(utility=Utility.from_marginal("(c + k)^-2", k=1), beta=0.7)
    assert [row["verdict"] for row in sweep(formula, {"k": [1, -1]})] == ["holds", "unknown"]


def test_a_failing_point_is_a_row_and_solve_measures():
    bad, good = sweep(PLAIN.replace(beta=0.7), {"gamma": [-1, 1]}, solve=True)
    assert bad["regime"] == "invalid"
    assert "must be positive" in bad["reason"]
    assert good["slope_agreement"] == "holds"
    assert good["measured_mpc_0"] == pytest.approx(0.3, rel=1e-4)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"gama": [1]}, "did you mean 'gamma'"),
        ({"mu": [1]}, r"mu\[0\]"),
        ({"beta": []}, "no values"),
        ({}, "at least one"),
    ],
)
def test_bad_names_and_values(vary, message):
    with pytest.raises(InputError, match=message):
        sweep(example("business_cycle"), vary)


def test_executors_agree_with_the_serial_result():
    serial = sweep(PLAIN, VARY, workers=1)
    assert sweep(PLAIN, VARY, workers=2) == serial
    with ThreadPoolExecutor(3) as threads:
        assert sweep(PLAIN, VARY, executor=threads) == serial


@pytest.mark.slow
def test_a_killed_local_worker_is_replaced():
    vary, killed_at = {"gamma": np.linspace(1, 3, 300)}, []

    def kill_one(done, total):
        if done and not killed_at:
            os.kill(multiprocessing.active_children()[0].pid, signal.SIGTERM)
            killed_at.append(done)

    assert sweep(PLAIN, vary, workers=2, progress=kill_one) == sweep(PLAIN, vary, workers=1)
    assert killed_at[0] < 300


class Meddling(ThreadPoolExecutor):
    """Its workers change what they send back."""

    def __init__(self, change):
        super().__init__(1)
        self.change = change

    def submit(self, function, *arguments):
        return super().submit(lambda: self.change(function(*arguments)))


def dying(batch):
    raise BrokenExecutor


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda batch: batch.rows, "asymlin 0.2.0 or older"),
        (lambda batch: batch._replace(version="9.1"), f"9.1.* version {asymlin.__version__} on"),
        (dying, "keep dying"),
    ],
)
def test_no_rows_are_kept_from_unfit_workers(change, cause, tmp_path):
    with Meddling(change) as executor, pytest.raises(SweepStopped, match=cause):
        sweep(PLAIN, VARY, executor=executor, out=tmp_path / "s.csv")
    assert rows_of(tmp_path / "s.csv") == []


def test_a_second_sweep_keeps_off_the_file(tmp_path):
    path, refusals = tmp_path / "s.csv", []

    def intrude(done, total):
        with pytest.raises(InputError, match="being written by another sweep") as caught:
            sweep(PLAIN, {"gamma": [2]}, out=path)
        refusals.append(caught)

    sweep(PLAIN, {"gamma": [2]}, out=path, progress=intrude)
    assert (len(refusals), len(rows_of(path)), os.listdir(tmp_path)) == (2, 1, ["s.csv"])


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_command_resumes(cli, stop):
    arguments = [
        "sweep",
        "business_cycle",
        "--vary",
        "gamma=1:20:20",
        "--vary",
        "beta=0.9:0.999:20",
        "--workers",
        "2",
        "--out",
        "s.csv",
    ]
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from asymlin.cli "
        "import main; main()"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", start, *arguments], stderr=subprocess.PIPE, text=True
    )
    while process.poll() is None and not (Path("s.csv").exists() and len(rows_of("s.csv")) > 20):
        time.sleep(0.02)
    process.send_signal(getattr(signal, stop))
    # The workers share the pipe, so this also waits until they have gone.
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert 20 < len(rows_of("s.csv")) < 400
    assert cli(*arguments, "--workers", 1, "--plot").status == 0
    assert [int(row["point"]) for row in rows_of("s.csv")] == list(range(400))
    assert Path("s.png").exists()


@pytest.mark.slow
def test_a_dask_cluster_survives_losing_a_worker(cli):
    distributed = pytest.importorskip("distributed")
    model, vary = (
        example("business_cycle"),
        {"gamma": np.linspace(1, 20, 30), "beta": np.linspace(0.9, 0.999, 30)},
    )
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, silence_logs=50, **options
    ) as cluster:
        killed_at = []

        def kill_one_midway(done, total):
            if done > total / 4 and not killed_at:
                os.kill(
                    next(iter(cluster.workers.values())).pid,
                    getattr(signal, "SIGKILL", signal.SIGTERM),
                )
                killed_at.append(done)

        result = sweep(model, vary, scheduler=cluster.scheduler_address, progress=kill_one_midway)
        outcome = cli(
            "sweep",
            "business_cycle",
            "--vary",
            "gamma=3,15",
            "--out",
            "s.csv",
            "--scheduler",
            cluster.scheduler_address,
        )
    assert killed_at[0] < 900
    assert result == sweep(model, vary, workers=1)
    assert outcome.status == 0
    assert [row["regime"] for row in rows_of("s.csv")] == ["positive", "zero"]


@pytest.mark.slow
def test_a_lost_scheduler_gets_one_message(caplog, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_PATIENCE_SECONDS", 2)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"}),
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        ThreadPoolExecutor() as aside,
    ):
        running = aside.submit(sweep, PLAIN, VARY, scheduler=cluster.scheduler_address)
        while not (cluster.scheduler.tasks or running.done()):
            time.sleep(0.02)
        caplog.clear()
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(SweepStopped, match=r"the scheduler at tcp://127\S+ was lost"):
            running.result(timeout=60)
        assert caplog.records == []
