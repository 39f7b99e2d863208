"""Time what users do after a fit, here and in a build of another commit, turn and turn about.

    python -m benchmarks.against_commit COMMIT [WORDS IN A JOB'S TITLE ...]

Each side runs this file in a process of its own, so a job needs a commit that has its names.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import timeit
from pathlib import Path

import numpy as np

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


def write_fleets():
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
]
# The arguments of each command, and its exit code.
COMMANDS = {
    "--help": 0,
    "analyze --htlm": 2,
    "analyze --dataset crow": 0,
    "analyze --dataset crow --html report.html": 0,
    "analyze sparse.csv": 0,
    "analyze alike.csv": 0,
    "analyze unlike.csv": 0,
}
# How many times faster than d48bf6c we mean to be.
TARGETS = {
    IN_PYTHON[-1]: 20,
    "analyze sparse.csv": 4,
    "analyze alike.csv": 2,
    "analyze unlike.csv": 2,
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
    if not (WORK / "unlike.csv").exists():
        write_fleets()
    print(f"| job | {commit} | here | ratio |\n|---|--:|--:|--:|")
    for title in [*IN_PYTHON, *COMMANDS]:
        if not words or any(word in title for word in words):
            passes = [[measure(title, tree) for tree in trees]]
            while len(passes) < N_PASSES and max(passes[0]) < LONG:
                passes.append([measure(title, tree) for tree in trees])
            theirs, ours = np.min(passes, axis=0)
            ratio, target = theirs / ours, TARGETS.get(title, 0) * commit.startswith("d48bf6c")
            missed = f" (missed {target})" * bool(ratio < target)
            print(f"| {title} | {duration(theirs)} | {duration(ours)} | {ratio:,.1f}{missed} |")


if __name__ == "__main__":
    if sys.argv[1] in IN_PYTHON:
        print(in_python(sys.argv[1]))
    else:
        compare(*sys.argv[1:])
