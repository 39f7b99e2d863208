def duration(seconds):
    unit, factor = next(
        pair for pair in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * pair[1] >= 1
    )
    return f"{seconds * factor:.3g} {unit}"
