"""Draw docs/images/verify.png: the measured c(a)/a against the proved limit MPC."""

from matplotlib.figure import Figure

from asymlin.models import asymptotic_mpc, example
from asymlin.solvers import measure_tail

problem = example("business_cycle")
tail, limits = measure_tail(problem), asymptotic_mpc(problem)
figure = Figure(figsize=(9, 3.4), layout="constrained")
levels, gaps = figure.subplots(1, 2)
for z, (name, limit) in enumerate(zip(problem.state_names, limits, strict=True)):
    levels.loglog(tail.wealth, tail.ratio[z], f"C{z}", label=f"{name}: solved")
    levels.axhline(limit, color=f"C{z}", ls="--", lw=1, label=f"{name}: proved limit {limit:.6f}")
    gaps.loglog(tail.wealth, abs(tail.ratio[z] / limit - 1), f"C{z}")
levels.set(xlim=(1e2, 1e7), ylim=(3e-3, 8e-3), xlabel="wealth a", ylabel="c(a) / a")
levels.set(yscale="linear", title="The solution meets the theory")
gaps.set(xlim=(1, 1e8), ylim=(1e-5, 1e3), xlabel="wealth a", ylabel="relative gap to the limit")
gaps.set(title="The gap keeps closing")
levels.legend()
figure.savefig("docs/images/verify.png", dpi=130)
