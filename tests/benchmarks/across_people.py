"""Statistics across people, against pandas."""

from measuring import costs

import simdag_cli


def across_people(folder):
    people = [{"name": "g", "type": "rcategorical", "categories": 1000}, {"name": "x", "type": "rnorm"}]
    ranked = simdag_cli.load({"nodes": [*people, {"name": "r", "type": "identity", "formula": "rank(x, by = g)"}]})
    frame = ranked.simulate(n=10**6, seed=1)
    yield costs(
        "A grouped rank and its data, n = 1,000,000, against pandas' rank alone",
        lambda: ranked.table(n=10**6, seed=1, jobs=1),
        lambda: frame.groupby("g").x.rank(),
        2,
    )
