"""Time what users do after a fit, here and in a build of another commit, turn and turn about.

    python -m benchmarks.against_commit COMMIT [WORDS IN A JOB'S TITLE ...]

Each side runs this file in a process of its own, so a job needs a commit that has its names.
"""

import compileall
import io
import itertools
import os
import subprocess
import sys
import tarfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build/against"
N_PASSES = 3
# A job that takes longer than this is timed once.
LONG = 30


def fleet(n_systems, share_kept=1.0):
    """Systems with unequal ends and 12.7 failures each, of which each keeps its own share."""
    from plpkit.simulation import simulate

    rng = np.random.default_rng(0)
    frame = simulate(0.8, 41.4, end=rng.uniform(500, 1500, n_systems), random_state=0).to_frame()
    kept = rng.random(len(frame)) < np.broadcast_to(share_kept, n_systems)[frame["system"]]
    return frame.loc[kept | (frame["event"] == 0), ["system", "time", "event"]]


def sparse_fleet(size=1, n_systems=16_000):
    """Unlike systems, with about one failure for every eight."""
    return fleet(n_systems * size, np.random.default_rng(2).exponential(0.01, n_systems * size))


def log_of_modes(n_modes):
    """The same 3,000 failures of 30 systems, with their costs, in so many modes."""
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"system": rng.integers(0, 30, 3000), "time": rng.uniform(1, 1000, 3000)})
    log["cost"], log["mode"] = rng.lognormal(5, 1, 3000), rng.integers(0, n_modes, 3000)
    return log.assign(mode="cause " + log["mode"].astype(str)).sort_values("time")


def bayes_search(by_name, estimator=None):
    """Return a search over 100 losses and priors on 831 failures, whose gaps are whole numbers."""
    from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

    from plpkit import FailureData, PLPBayes
    from plpkit.priors import Burr, Gamma, InverseGamma

    times = np.random.default_rng(0).exponential(size=831).cumsum() ** 1.25
    data = FailureData.from_times(np.ceil(4000 * times))
    given = ["jeffreys", Gamma(2, 2), InverseGamma(3, 2), Burr(4, 1, 0.1, 0.7)]
    grid = {"prior": ["gamma", "inverse_gamma", "burr", "kernel"] if by_name else given}
    grid["f1"] = grid["f2"] = [0.25, 0.5, 1, 2, 4]
    model = (estimator or PLPBayes)(loss="higgins_tsokos")
    firsts = itertools.count(1)

    def search():
        first = next(firsts)  # other data each time, so that no run gains from the one before
        X, y = data.X[first:], data.y[first:]
        return GridSearchCV(model, grid, cv=TimeSeriesSplit(5)).fit(X - X[0], y)

    return search


def write_logs():
    times = np.random.default_rng(0).exponential(size=27).cumsum() ** 1.4
    pd.DataFrame({"time": times}).to_csv(WORK / "27.csv", index=False)
    for n_modes in (5, 500):
        log_of_modes(n_modes).to_csv(WORK / f"modes-{n_modes}.csv", index=False)
    unlike = fleet(95_000, np.random.default_rng(1).beta(3, 1, 95_000))
    for name, frame in {"alike": fleet(73_000), "sparse": sparse_fleet(), "unlike": unlike}.items():
        frame.to_csv(WORK / f"{name}.csv", index=False, float_format="%.7g")


def in_python(title):
    import plpkit
    from plpkit.model_selection import prequential

    crow = plpkit.datasets.load_crow()
    model, times = plpkit.PLPMLE().fit(crow), crow.times.copy()
    small, medium, large = (plpkit.FailureData.from_frame(fleet(n)) for n in (300, 3000, 10_000))
    z = np.random.default_rng(0).normal(size=(large.n_systems, 3))[large.groups]
    X = np.column_stack([large.X, z])
    plain, with_covariates = plpkit.PLPMLE().fit(large), plpkit.PLPNewton().fit(X, large.y)
    sparse = plpkit.FailureData.from_frame(sparse_fleet())
    calls = [
        lambda: model.interval("mtbf", t=np.linspace(100, 5000, 200)),
        lambda: model.forecast(np.linspace(3300, 9000, 1000)),
        lambda: plain.predict_interval(large.X[:10_000]),
        lambda: with_covariates.predict_interval(X[:10_000]),
        lambda: plpkit.PLPNewton().fit(times),
        lambda: plpkit.PLPRegression().fit(times),
        lambda: prequential(plpkit.PLPMLE(), small),
        lambda: prequential(plpkit.PLPMLE(), medium),
        lambda: plpkit.planning.forecast_fleet(plpkit.PLPFrailty().fit(sparse), sparse, 365),
        bayes_search(by_name=False),
        bayes_search(by_name=True),
    ]
    timer = timeit.Timer(dict(zip(IN_PYTHON, calls, strict=True))[title])
    number, seconds = timer.autorange()
    return min([seconds, *timer.repeat(2 * (seconds < 1), number)]) / number


IN_PYTHON = [
    "MTBF bounds at 200 ages, Crow's data",
    "forecast, 1,000 windows",
    "predict_interval, 10,000 ages of a fleet",
    "predict_interval, the same with 3 covariates",
    "PLPNewton, 40 failures",
    "PLPRegression, 40 failures",
    "prequential PLPMLE, 300 systems",
    "prequential PLPMLE, 3,000 systems",
    "PLPFrailty and forecast_fleet, 16,000 sparse systems",
    "GridSearchCV, 100 losses and given priors",
    "GridSearchCV, 100 losses and priors that are fitted to the data",
]
# The arguments of each command, and its exit code.
COMMANDS = {
    "--help": 0,
    "analyze --htlm": 2,
    "analyze --dataset crow": 0,
    "analyze --dataset crow --html report.html": 0,
    "analyze 27.csv": 0,
    "analyze modes-5.csv --mode mode --cost cost --end 1000 --horizon 250": 0,
    "analyze modes-500.csv --mode mode --cost cost --end 1000 --horizon 250": 0,
    "analyze sparse.csv": 0,
    "analyze alike.csv": 0,
    "analyze unlike.csv": 0,
}
# How many times faster than an earlier release we mean to be.
TARGETS = {
    "d48bf6c": {
        IN_PYTHON[-3]: 20,
        "analyze sparse.csv": 4,
        "analyze alike.csv": 2,
        "analyze unlike.csv": 2,
    },
    "2ab007f": {
        IN_PYTHON[-2]: 2,
        IN_PYTHON[-1]: 2,
        "analyze 27.csv": 1.5,
        "analyze sparse.csv": 1.5,
        "analyze alike.csv": 1,
        "analyze unlike.csv": 1,
    },
}


def measure(title, tree):
    options = {"cwd": WORK, "env": os.environ | {"PYTHONPATH": str(tree)}, "text": True}
    if title in IN_PYTHON:
        return float(subprocess.check_output([sys.executable, __file__, title], **options))
    began = timeit.default_timer()
    command = [sys.executable, "-m", "plpkit", *title.split()]
    done = subprocess.run(command, capture_output=True, check=False, **options)
    assert done.returncode == COMMANDS[title], done.stderr
    return timeit.default_timer() - began


def build(commit):
    name = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    if not list((tree := WORK / name).glob("plpkit/_core.*.so")):
        archive = subprocess.check_output(["git", "archive", name], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
        subprocess.check_call([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=tree)
    return tree


def compare(commit, *words):
    from benchmarks.report import duration

    trees = build(commit), ROOT
    for tree in trees:  # as pip does, whatever PYTHONDONTWRITEBYTECODE says
        compileall.compile_dir(tree / "plpkit", quiet=1)
    write_logs()
    print(f"| job | {commit} | here | ratio |\n|---|--:|--:|--:|")
    for title in [*IN_PYTHON, *COMMANDS]:
        if not words or any(word in title for word in words):
            passes = [[measure(title, tree) for tree in trees]]
            while len(passes) < N_PASSES and max(passes[0]) < LONG:
                passes.append([measure(title, tree) for tree in trees])
            theirs, ours = np.min(passes, axis=0)
            ratio, target = theirs / ours, TARGETS.get(commit[:7], {}).get(title, 0)
            missed = f" (missed {target})" * bool(ratio < target)
            print(f"| {title} | {duration(theirs)} | {duration(ours)} | {ratio:,.2f}{missed} |")


if __name__ == "__main__":
    if sys.argv[1] in IN_PYTHON:
        print(in_python(sys.argv[1]))
    else:
        compare(*sys.argv[1:])
