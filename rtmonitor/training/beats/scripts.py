"""Rhythms as lists of beats, for those that the databases show in too few patients."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from rtmonitor.engine.findings import F, N, Q, S, V

Rng = np.random.Generator
Atria = Literal["sinus", "ectopic", "fibrillating", "hidden"]
Ventricles = Literal[
    "normal", "aberrant", "ectopic", "other ectopic", "fused", "blocked", "paced", "still"
]

SHORTEST_RR_S = 0.22
FASTEST_SVT_S = 0.28


class Step(NamedTuple):
    rr: float
    """Seconds since the step before."""
    atria: Atria = "sinus"
    ventricles: Ventricles = "normal"
    label: int = N


def spread(rng: Rng, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sinus(rr: float, rng: Rng) -> list[Step]:
    """A gradual change of rate and back, with breathing."""
    beat = np.arange(round(spread(rng, 20, 200)))
    change = np.log(rng.uniform(0.34, 1.3) / rr).clip(-len(beat) / 120, len(beat) / 120)
    intervals = rr * np.exp(change * np.sin(np.pi * beat / len(beat)) ** 2)
    breathing = spread(rng, 0.005, 0.11) * np.sin(2 * np.pi * beat / rng.uniform(3.5, 8))
    return [Step(step) for step in intervals * (1 + breathing * intervals.clip(max=1) ** 2)]


def bradycardia(rr: float, rng: Rng) -> list[Step]:
    """A sudden slowing, of the sinus node or to a junctional escape."""
    atria: Atria = "sinus" if rng.random() < 0.7 else "hidden"
    intervals = rng.uniform(1.3, 2.6) * rng.lognormal(
        0, spread(rng, 0.01, 0.2), rng.integers(3, 40)
    )
    return [Step(step, atria) for step in intervals]


def _pattern(rr: float, rng: Rng, ectopy: Callable[[], list[Step]]) -> list[Step]:
    between = int(rng.choice([0, 0, 1, 2, -1, -1, -1]))  # bigeminy, trigeminy, ..., scattered
    jitter, steps = spread(rng, 0.004, 0.05), []
    for _ in range(round(spread(rng, 2, 100 if between == 0 else 20))):
        count = rng.integers(7) if between < 0 else between
        steps += [*ectopy(), *[Step(rr)] * count]
    return [step._replace(rr=step.rr * rng.normal(1, jitter)) for step in steps]


def ventricular_ectopy(rr: float, rng: Rng) -> list[Step]:
    coupling, longest = max(0.33, min(rr, 1.0) * rng.uniform(0.5, 0.9)), rng.choice([1, 1, 2, 4])
    multiform, fusing = rng.choice([0, 0.4]), rng.choice([0, 0, 0, 0.5])

    def ectopy() -> list[Step]:
        run = [
            Step(
                coupling * (rng.uniform(0.75, 1.25) if i else rng.normal(1, 0.04)),
                "hidden",
                "other ectopic" if rng.random() < multiform else "ectopic",
                V,
            )
            for i in range(rng.integers(longest) + 1)
        ]
        if rng.random() < fusing:
            run = [Step(rr * rng.uniform(0.9, 1), "sinus", "fused", F), *run[1:]]
        pause = rr - sum(step.rr for step in run) % rr  # the sinus node keeps its own time
        return [*run, Step(pause if pause > 0.5 else pause + rr)]

    return _pattern(rr, rng, ectopy)


def atrial_ectopy(rr: float, rng: Rng) -> list[Step]:
    coupling, longest = max(0.33, rr * rng.uniform(0.52, 0.9)), rng.choice([1, 1, 2, 6])
    reset = rng.uniform(1.02, 1.25)

    def ectopy() -> list[Step]:
        count = rng.integers(longest) + 1
        run = [Step(coupling * rng.normal(1, 0.05), "ectopic", label=S) for _ in range(count)]
        return [*run, Step(rr * reset)]

    return _pattern(rr, rng, ectopy)


def ventricular_run(rr: float, rng: Rng) -> list[Step]:
    """VT or, one time in six, a slower ventricular rhythm."""
    slow, multiform = rng.random() < 1 / 6, rng.choice([0, 0, 0, 0.5])
    pace = rng.uniform(0.62, 1.5) if slow else rng.uniform(SHORTEST_RR_S, 0.6)
    jitter = spread(rng, 0.005, 0.08)
    run = [
        Step(
            pace * rng.normal(1, jitter) if i or slow else max(pace, rr * rng.uniform(0.5, 0.8)),
            "hidden",
            "other ectopic" if rng.random() < multiform else "ectopic",
            V,
        )
        for i in range(round(spread(rng, 3, 25 if slow else 120)))
    ]
    return [*run, Step(rr * rng.uniform(0.9, 1.6))]


def atrial_run(rr: float, rng: Rng) -> list[Step]:
    pace, jitter = rng.uniform(FASTEST_SVT_S, min(0.75 * rr, 0.7)), spread(rng, 0.004, 0.05)
    count = round(spread(rng, 3, 300))
    shape: Ventricles = "aberrant" if rng.random() < 0.5 else "normal"
    run = [Step(pace * rng.normal(1, jitter), "ectopic", shape, S) for _ in range(count)]
    return [*run, Step(rr * rng.uniform(1, 1.8))]


def atrial_fibrillation(rr: float, rng: Rng) -> list[Step]:
    """Its beats are N, as the databases label them, however early they come."""
    count, ectopy = round(spread(rng, 40, 200)), rng.choice([0, 0.08])
    intervals = spread(rng, 0.31, 1.0) * rng.lognormal(0, rng.uniform(0.12, 0.28), count)
    aberrant_below = rng.uniform(0.2, 0.5)
    return [
        Step(0.8 * step, "fibrillating", "ectopic", V)
        if rng.random() < ectopy
        else Step(step, "fibrillating", "aberrant" if step < aberrant_below else "normal")
        for step in intervals
    ]


def bundle_branch_block(rr: float, rng: Rng) -> list[Step]:
    return [step._replace(ventricles="blocked") for step in sinus(rr, rng) if step.rr > 0.45]


def pacing(rr: float, rng: Rng) -> list[Step]:
    atria: Atria = "sinus" if rng.random() < 0.4 else "hidden"
    return [Step(rng.uniform(0.55, 1.1), atria, "paced", Q)] * round(spread(rng, 5, 120))


def heart_block(rr: float, rng: Rng) -> list[Step]:
    """P waves that are not conducted: a few of them, or all for some seconds."""
    if rng.random() < 0.5:
        return [Step(rr, "sinus", "still")] * round(spread(rng, 2, 16) / rr + 0.5)
    cycle = [Step(rr, "sinus", "still"), *[Step(rr)] * rng.integers(1, 5)]
    return cycle * round(spread(rng, 1, 20))


def arrest(rr: float, rng: Rng) -> list[Step]:
    return [Step(spread(rng, 0.6, 16), "hidden", "still")]


# Each rhythm, with how often it is chosen.
SCRIPTS: dict[Callable[[float, Rng], list[Step]], float] = {
    sinus: 1.5,
    bradycardia: 1.5,
    ventricular_ectopy: 3,
    atrial_ectopy: 3,
    ventricular_run: 2.5,
    atrial_run: 1.5,
    atrial_fibrillation: 1,
    bundle_branch_block: 0.6,
    pacing: 0.4,
    heart_block: 1,
    arrest: 0.6,
}
