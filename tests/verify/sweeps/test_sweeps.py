import csv
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import SavingsProblem, example
from asymlin.utilities import CRRA, InputError, Utility
from asymlin.verify import sweep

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
        if beta >= 0.8:
            assert (row["regime"], row["mpc_0"]) == ("no solution", None)
        else:
            assert (row["regime"], row["verdict"]) == ("positive", "holds")
            assert row["mpc_0"] == pytest.approx(1 - (beta * 1.25 ** (1 - gamma)) ** (1 / gamma))
    assert [text.get_text() for text in result.plot().legends[0].texts] == [
        "positive MPC",
        "no solution",
    ]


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


def test_a_file_cut_anywhere_resumes_to_the_same_bytes(tmp_path):
    path = tmp_path / "sweep.csv"
    result, whole = sweep(PLAIN, VARY, out=path), path.read_bytes()
    for length in (0, 10, whole.index(b"\n") + 1, len(whole) // 2, len(whole) - 1, len(whole)):
        path.write_bytes(whole[:length])
        counts = []
        assert sweep(PLAIN, VARY, out=path, progress=lambda done, _: counts.append(done)) == result  # noqa: B023
        assert counts[0] == max(whole[:length].count(b"\n") - 1, 0)
        assert path.read_bytes() == whole


def test_another_sweeps_file_is_refused_untouched(tmp_path):
    path = tmp_path / "sweep.csv"
    sweep(PLAIN, VARY, out=path)
    for content in (path.read_bytes()[:-5], b"my,data\n1,2", b"notes"):
        path.write_bytes(content)
        for problem, vary in ((PLAIN.replace(Y=2), VARY), (PLAIN, VARY | {"gamma": [1, 2, 3, 4]})):
            with pytest.raises(InputError, match="not from this sweep"):
                sweep(problem, vary, out=path)
        assert path.read_bytes() == content


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_command_resumes(cli, stop):
    arguments = [
        "sweep",
        "business_cycle",
        "--vary",
        "gamma=1:20:40",
        "--vary",
        "beta=0.9:0.999:40",
        "--out",
        "s.csv",
    ]
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from asymlin.verify.cli "
        "import main; main()"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", start, *arguments], stderr=subprocess.PIPE, text=True
    )
    while process.poll() is None and not (Path("s.csv").exists() and len(rows_of("s.csv")) > 20):
        time.sleep(0.02)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert 20 < len(rows_of("s.csv")) < 1600
    assert cli(*arguments, "--plot").status == 0
    assert [int(row["point"]) for row in rows_of("s.csv")] == list(range(1600))
    assert Path("s.png").exists()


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
