"""Print the timings as the ratios that docs/performance.md gives."""

from benchmarks.report import duration


def pytest_terminal_summary(terminalreporter, config):
    best, rivals = {}, {}
    for result in config._benchmarksession.benchmarks:
        key = result.group, result.extra_info.get("name")
        time = result.stats.min / result.extra_info.get("share", 1)
        best[key] = min(time, best.get(key, time))
        if result.extra_info:
            rivals[key] = result.extra_info["target"]

    lines = ["| job | plpkit | against | its time | ratio | target |", "|---|--:|---|--:|--:|--:|"]
    for (job, name), target in rivals.items():
        if ours := best.get((job, None)):
            ratio = best[job, name] / ours
            verdict = f"{target}{'' if ratio >= target else ' (missed)'}" if target else ""
            lines.append(
                f"| {job} | {duration(ours)} | {name} | {duration(best[job, name])} "
                f"| {ratio:,.{(ratio < 20) + (ratio < 1)}f} | {verdict} |"
            )
    terminalreporter.write("\n" + "\n".join(lines) + "\n")
