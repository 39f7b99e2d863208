"""Print the time and peak memory of each job, at its own size and at ten times that."""

import timeit
import tracemalloc

from benchmarks.jobs import JOBS
from benchmarks.report import duration, memory


def measure(call):
    timer = timeit.Timer(call)
    number, _ = timer.autorange()
    seconds = min(timer.repeat(3, number)) / number
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return duration(seconds), memory(peak)


if __name__ == "__main__":
    print("| job | time | at 10× | peak memory | at 10× |\n|---|--:|--:|--:|--:|")
    for title, build in JOBS.items():
        if not title.startswith(("2 threads", "GridSearchCV")):  # these have one size
            (time, peak), (time_10, peak_10) = (measure(build(size)[0]) for size in (1, 10))
            print(f"| {title} | {time} | {time_10} | {peak} | {peak_10} |", flush=True)
