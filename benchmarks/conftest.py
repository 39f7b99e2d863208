"""Print the timings as the ratios that docs/performance.md gives."""

from benchmarks.report import duration


def pytest_terminal_summary(terminalreporter, config):
    results = config._benchmarksession.benchmarks
    ours = {result.group: result.stats.min for result in results if not result.extra_info}
    lines = ["| job | plpkit | against | its time | ratio | target |", "|---|--:|---|--:|--:|--:|"]
    for result in results:
        if (rival := result.extra_info) and result.group in ours:
            time, target = result.stats.min / rival["share"], rival["target"]
            ratio = time / ours[result.group]
            verdict = f"{target}{'' if ratio >= target else ' (missed)'}" if target else ""
            lines.append(
                f"| {result.group} | {duration(ours[result.group])} | {rival['name']} "
                f"| {duration(time)} | {ratio:,.{int(ratio < 20)}f} | {verdict} |"
            )
    terminalreporter.write("\n" + "\n".join(lines) + "\n")
