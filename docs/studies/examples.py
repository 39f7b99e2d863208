"""Simulate the example logs in plpkit/examples: python -m docs.studies.examples."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[2] / "plpkit" / "examples"
DAY = pd.Timedelta(days=1)
BAD_ACTORS = "P-104", "P-111", "P-119"


def pumps(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return four years of work orders for 24 pumps, three of which fail six times as often."""
    first, last = pd.Timestamp("2022-01-01"), pd.Timestamp("2025-12-31")
    installed = pd.Timestamp("2019-01-01") + rng.integers(0, 1500, 24) * DAY
    names = [f"P-{number}" for number in range(101, 125)]
    register = {"Pump": names, "Site": rng.choice(["East", "West"], 24), "Installed": installed}
    orders = []
    for name, born in zip(names, installed, strict=True):
        factor = 6 if name in BAD_ACTORS else 1
        low, high = (max((date - born) / DAY, 0) / 1200 for date in (first, last))
        means = rng.uniform(low**1.4, high**1.4, rng.poisson(factor * (high**1.4 - low**1.4)))
        for age in 1200 * means ** (1 / 1.4):
            mode = rng.choice(["Seal", "Bearing", "Coupling"], p=[0.5, 0.3, 0.2])
            orders.append((name, "Repair", born + age * DAY, mode))
        services = born + np.arange(1, 8) * 365 * DAY
        orders += [(name, "Service", date, "") for date in services if first < date < last]
    frame = pd.DataFrame(orders, columns=["Pump", "Type", "Date", "Mode"]).sort_values("Date")
    frame["Date"] = frame["Date"].dt.strftime("%Y-%m-%d %H:%M")
    register["Flow"] = rng.integers(8, 23, 24) * 10 + 130 * np.isin(names, BAD_ACTORS)
    return {"pump_orders": frame, "pump_register": pd.DataFrame(register)}


def prototypes(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return a test of two prototypes, whose modes are fixed during it, after it or never."""
    rows, hours = [], 600
    for kind, n_modes, rate in (("A", 3, 0.0015), ("BC", 14, 0.005), ("BD", 16, 0.001)):
        for number in range(1, n_modes + 1):
            times = np.sort(rng.uniform(0, hours, rng.poisson(2 * hours * rng.gamma(1, rate))))
            fix = round(rng.uniform(0.6, 0.9), 2) if kind == "BD" else None
            # A BC mode is cured as soon as it shows.
            for time in times[: 1 if kind == "BC" else None]:
                unit = f"Unit {rng.integers(1, 3)}"
                rows.append((unit, round(time, 1), "Failure", f"{kind}{number}", kind, fix))
    rows += [(f"Unit {unit}", hours, "End", None, None, None) for unit in (1, 2)]
    columns = ["Unit", "Hours", "Event", "Mode", "Class", "Effectiveness"]
    return {"prototypes": pd.DataFrame(rows, columns=columns).sort_values(["Unit", "Hours"])}


def tracker(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return 20 weeks of an issue tracker, in which 150 bugs are found along an S-shaped curve."""
    days = np.append(rng.gamma(2, 27, 150), rng.uniform(0, 140, 30))
    frame = pd.DataFrame({"Type": ["Bug"] * 150 + ["Story"] * 30, "days": days})
    frame = frame[frame["days"] < 140].sort_values("days")
    created = pd.Timestamp("2025-03-03") + frame.pop("days") * DAY
    frame.insert(0, "Key", [f"APP-{number}" for number in range(1, len(frame) + 1)])
    return {"tracker": frame.assign(Created=created.dt.strftime("%Y-%m-%d %H:%M"))}


def trucks(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return five years of 10 haul trucks, with costs, outages, overhauls and one real change."""
    first, changed, last = map(pd.Timestamp, ("2021-01-01", "2024-07-01", "2025-12-31"))
    days, rows = (last - first).days, []
    # Each mode's failures a day by the days since new and the wear; its usual cost and hours down.
    modes = {
        "Tyre": (lambda age, wear: 0.02 * (0.1 if first + age * DAY >= changed else 1), 900, 6),
        "Electrical": (lambda age, wear: 0.08 * (age + 1) ** -0.5, 300, 4),
        "Hydraulics": (lambda age, wear: 0.03 * (wear / 400) ** 3, 1500, 14),
        "Gearbox": (lambda age, wear: 0.004 * (age / days) ** 2, 9000, 70),
    }
    for truck in (f"T-{number:02}" for number in range(1, 11)):
        age, wear, due = 0.0, 0.0, rng.uniform(300, 560)
        while (age := age + 1) < days - 1:
            wear += 1
            rates = np.array([rate(age, wear) for rate, *_ in modes.values()])
            if age > due:
                work, wear, due = (
                    ("Overhaul", "", 2000, 24),
                    0.2 * wear,
                    age + rng.uniform(300, 560),
                )
                spreads = 0.2, 0.2
            elif rng.random() < rates.sum():
                mode = rng.choice(list(modes), p=rates / rates.sum())
                work, spreads = ("Repair", mode, *modes[mode][1:]), (0.9, 0.8)
            else:
                continue
            cost, hours = work[2:] * rng.lognormal(0, spreads)
            down = first + (age + rng.random()) * DAY
            rows.append((truck, *work[:2], down, down + hours / 24 * DAY, round(cost)))
            age += 1 + hours // 24
    frame = pd.DataFrame(rows, columns=["Truck", "Work", "Mode", "Down", "Restored", "Cost"])
    for name in ("Down", "Restored"):
        frame[name] = frame[name].dt.strftime("%Y-%m-%d %H:%M")
    return {"truck_orders": frame.sort_values("Down")}


def main() -> None:
    """Write the files."""
    FOLDER.mkdir(exist_ok=True)
    for make in (pumps, prototypes, tracker, trucks):
        for name, table in make(np.random.default_rng(1)).items():
            table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
