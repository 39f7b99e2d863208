"""Write figures for the tables, with a space that keeps each on one line."""

SPACE = "\N{NO-BREAK SPACE}"


def duration(seconds: float) -> str:
    unit, factor = next(
        pair for pair in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * pair[1] >= 1
    )
    return f"{seconds * factor:.3g}{SPACE}{unit}"


def memory(n_bytes: int) -> str:
    return f"{n_bytes / 1e6:.1f}{SPACE}MB" if n_bytes >= 1e6 else f"{n_bytes / 1e3:.0f}{SPACE}kB"
