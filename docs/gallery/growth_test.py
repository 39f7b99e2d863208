"""A growth test: track two prototypes against a plan, project the fixes, and size the last test.

The failure log is simulated. The picture is saved as growth_test.png.
"""

from matplotlib.figure import Figure

from plpkit import PLPMLE, datasets, growth, plots, read_failures, stats

GOAL = 100  # hours between failures
plan = growth.PM2(30, goal=GOAL, time=4000, management_strategy=0.95, effectiveness=0.8)

# A fix goes into both prototypes, so growth depends on their total time on test.
data = read_failures(datasets.example_file("prototypes")).pooled("side_by_side")
model = PLPMLE().fit(data)
pvalue = stats.cramer_von_mises(data).pvalue
low, _ = model.interval("mtbf", level=0.8, side="lower")
print(f"{data.n_failures} failures in {data.end:.0f} h; test of fit p = {pvalue:.1f}")
now, planned = model.mtbf(data.end), plan.mtbf(data.end)
print(f"MTBF now: {now:.0f} h, at least {low:.0f} h; the plan has {planned:.0f} h")

# The log gives each mode's class, and the effectiveness of the fixes that wait for the test's end.
projection = growth.project(data, unbiased=False, level=0.8, side="lower")
after = projection.projected
print(f"After the fixes: {after.mtbf:.0f} h, at least {after.low:.0f} h")
print(f"The goal of {GOAL} h is {'assured' if after.low >= GOAL else 'not assured'}.")

test = growth.demonstration_test(GOAL, consumer_risk=0.2, true_mtbf=150, producer_risk=0.2)
print(f"To demonstrate it: {test.time:.0f} h with at most {test.failures} failures")

figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
plots.TrackingDisplay.from_estimator(model, data, plan=plan, goal=GOAL, level=0.8, ax=left)
plots.ProjectionDisplay.from_projection(projection, goal=GOAL, n_modes=4, ax=right)
figure.savefig("growth_test.png", dpi=110)
