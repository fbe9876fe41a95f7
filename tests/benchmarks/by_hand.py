"""The yardsticks: what a careful user would write in plain NumPy for each workload, giving the same table."""

import numpy as np


def vaccine(n, max_t, *, drift=0.0, first_only=True, seed=1):
    """Returns id, start, stop, A and Y."""
    rng = np.random.default_rng(seed)
    dose = np.full(n, -1000, np.int32)
    opened = np.ones(n, np.int32)
    was_exposed, alive = np.zeros(n, bool), np.ones(n, bool)
    u, pieces = np.empty(n), []

    def cut(people, stop, exposure, outcome):
        people = people[alive[people] & (opened[people] < stop)]
        pieces.append((people, opened[people], stop, exposure[people], outcome))
        opened[people] = stop

    for t in range(1, max_t + 1):
        offered = np.flatnonzero(rng.random(out=u) < 0.01)
        dose[offered[dose[offered] <= t - 150]] = t
        exposed = dose > t - 20
        cut(np.flatnonzero(exposed ^ was_exposed), t, was_exposed, False)
        risk = 0.005 + drift * t
        ill = np.flatnonzero(rng.random(out=u) < np.where(exposed, 3.24 * risk, risk))
        cut(ill, t + 1, exposed, True)
        if first_only:
            alive[ill] = False
        was_exposed = exposed
    cut(np.arange(n), max_t + 1, was_exposed, False)
    return sorted_rows(pieces)


def sorted_rows(pieces):
    """Pieces are tuples of columns, the first being people; a column may be one value for the whole piece."""
    sizes = [len(piece[0]) for piece in pieces]
    columns = [
        np.concatenate(parts) if np.ndim(parts[0]) else np.repeat(parts, sizes) for parts in zip(*pieces, strict=True)
    ]
    order = columns[0].argsort(kind="stable")
    return [column[order] for column in columns]


def ageing(n, max_t, pace_sd=0.0, seed=1):
    """Falls and dementia, both likelier with age. Returns age, pace, and each event's last state and time, or 0."""
    rng = np.random.default_rng(seed)
    age, pace = rng.uniform(50, 85, n), np.exp(pace_sd * rng.standard_normal(n))
    fall, dementia, u = np.full(n, -1000, np.int32), np.zeros(n, np.int32), np.empty(n)
    older, daily = age - 65, pace / 365
    for t in range(1, max_t + 1):
        older += daily
        hit = np.flatnonzero(rng.random(out=u) * (1 + np.exp(7.2 - 0.04 * older)) < 1)
        fall[hit[fall[hit] <= t - 60]] = t
        is_frail = fall > t - 60
        hit = np.flatnonzero(rng.random(out=u) * (1 + np.exp(8.5 - 0.09 * older - 0.9 * is_frail)) < 1)
        dementia[hit[dementia[hit] == 0]] = t
    return [age, pace, is_frail, fall * is_frail, dementia > 0, dementia]


def cross_section(n, seed=1):
    """The columns of specs/cross_section.yaml."""
    rng = np.random.default_rng(seed)
    x1, x3 = rng.random(n) < 0.5, rng.random(n) < 0.5
    x4, x6, x2, x5 = rng.standard_normal((4, n))
    x2 += 0.3 + 0.1 * x3
    x5 += 0.3 + 0.1 * x6
    odds = np.exp(np.log(3) * x2 * x2 + np.log(1.5) * (x3 + x5) + np.log(2) * x6 - 1.2)
    z = rng.random(n) * (1 + odds) < odds
    risk = 2 * np.exp(np.log(1.8) * (x1 + x2 + x4) + np.log(2.3) * x5 * x5 - z)
    event, censoring = (rng.standard_exponential(n) / risk) ** (1 / 2.4), rng.exponential(2, n)
    return [x1, x3, x4, x6, x2, x5, z, np.minimum(event, censoring), event <= censoring]


def ten_events(n, max_t, seed=1):
    """Ten events on a ring, each made likelier by the one before it. Returns id, start, stop and the ten states."""
    rng = np.random.default_rng(seed)
    ends, states = np.zeros((10, n), np.int32), np.zeros((10, n), bool)
    before, opened, u, pieces = states.copy(), np.ones(n, np.int32), np.empty(n), []
    for t in range(1, max_t + 2):
        if t <= max_t:
            for k in range(10):
                hit = np.flatnonzero(rng.random(out=u) < np.where(states[k - 1], 0.003, 0.001))
                ends[k, hit[ends[k, hit] <= t]] = t + 30
                np.greater(ends[k], t, out=states[k])
        changed = np.flatnonzero((states != before).any(axis=0)) if t <= max_t else np.arange(n)
        if t > 1:
            pieces.append((changed, opened[changed], t - 1, *before[:, changed]))
            opened[changed] = t
        before[:, changed] = states[:, changed]
    return sorted_rows(pieces)


def confounding(n, max_t, seed=1):
    """A continuous confounder, a treatment and a continuous outcome in the long shape: id, time, L, A and Y."""
    rng = np.random.default_rng(seed)
    level, treated, steps = rng.standard_normal(n), np.zeros(n, bool), []
    for _ in range(max_t):
        level = 0.6 * level - 0.8 * treated + 0.7 * rng.standard_normal(n)
        treated = rng.random(n) < 1 / (1 + np.exp(1 - 0.9 * level - 1.5 * treated))
        steps.append((level, treated, 0.5 * level - treated + rng.standard_normal(n)))
    columns = [np.stack(column, axis=1).ravel() for column in zip(*steps, strict=True)]
    return [np.repeat(np.arange(1, n + 1), max_t), np.tile(np.arange(1, max_t + 1), n), *columns]


def feedback(n, max_t, seed=1):
    """The columns of `workloads.FEEDBACK`: bmi, the last pressure and treatment, and the stroke and its time."""
    rng = np.random.default_rng(seed)
    bmi, pressure, treated = rng.normal(27, 4, n), rng.normal(135, 12, n), rng.random(n) < 0.1
    last_pressure, last_treated, stroke = np.empty(n), np.empty(n, bool), np.zeros(n, np.int64)
    people, pull, safety = np.arange(n), 30 + 0.15 * bmi, 11 - 0.04 * bmi
    for t in range(1, max_t + 1):
        pressure = pull + 0.75 * pressure - 3.0 * treated + 6 * rng.standard_normal(len(people))
        treated = rng.random(len(people)) * (1 + np.exp(9 - 0.05 * pressure - 3.0 * treated)) < 1
        is_spared = rng.random(len(people)) * (1 + np.exp(safety - 0.03 * pressure + 0.3 * treated)) >= 1
        hit = np.flatnonzero(~is_spared)
        last_pressure[people[hit]], last_treated[people[hit]], stroke[people[hit]] = pressure[hit], treated[hit], t
        people, pull, safety, pressure, treated = (one[is_spared] for one in (people, pull, safety, pressure, treated))
    last_pressure[people], last_treated[people] = pressure, treated
    return [bmi, last_pressure, last_treated, stroke > 0, stroke]


def epidemic(n, max_t, seed=1):
    """SIR on a random graph with mean degree 10. Returns each person's day of infection, or 0."""
    from scipy import sparse

    rng = np.random.default_rng(seed)
    one, other = rng.integers(n, size=(2, 5 * n))
    contacts = sparse.csr_array((np.ones(10 * n), (np.r_[one, other], np.r_[other, one])), shape=(n, n))
    day = np.zeros(n, np.int32)
    day[:10] = 1
    for t in range(2, max_t + 1):
        pressure = contacts @ ((day > 0) & (day >= t - 7))
        day[(day == 0) & (rng.random(n) < 1 - 0.97**pressure)] = t
    return day


def skewed(n, seed=1):
    """A length of stay, an adherence, a heavy-tailed error and a variance."""
    rng = np.random.default_rng(seed)
    return [rng.gamma(1.8, size=n), rng.beta(6, 2, n), rng.standard_t(5, n), rng.chisquare(4, n)]
