"""The specs that the benchmark runs, beside those in specs/."""

import random
from pathlib import Path

SPECS = Path(__file__).resolve().parents[2] / "specs"
_DOSE = {"name": "A", "event_duration": 20, "immunity_duration": 150}
_UNTIL_Y = {"target_event": "Y", "keep_only_first": True, "overlap": True}

DRIFT = {
    "td_nodes": [
        {**_DOSE, "type": "time_to_event", "prob": 0.01},
        {"name": "Y", "type": "time_to_event", "prob": "(0.005 + 1e-5*t) * ifelse(A_event, 3.24, 1)"},
    ],
    "output": {"target_event": "Y", "overlap": True},
}
CONFOUNDING = {
    "nodes": [{"name": "L", "type": "rnorm"}, {"name": "A", "type": "rconstant", "constant": False}],
    "td_nodes": [
        {"name": "L", "type": "gaussian", "formula": "0.6*L - 0.8*A", "error": 0.7},
        {"name": "A", "type": "binomial", "formula": "-1 + 0.9*L + 1.5*A"},
        {"name": "Y", "type": "gaussian", "formula": "0.5*L - A", "error": 1},
    ],
}
# Blood pressure prompts treatment, which lowers it, until a stroke ends follow-up.
FEEDBACK = {
    "nodes": [
        {"name": "bmi", "type": "rnorm", "mean": 27, "sd": 4},
        {"name": "pressure", "type": "rnorm", "mean": 135, "sd": 12},
        {"name": "treated", "type": "rbernoulli", "p": 0.1},
    ],
    "td_nodes": [
        {"name": "pressure", "type": "gaussian", "formula": "30 + 0.75*pressure - 3*treated + 0.15*bmi", "error": 6},
        {"name": "treated", "type": "binomial", "formula": "-9 + 0.05*pressure + 3*treated"},
        {
            "name": "stroke",
            "type": "time_to_event",
            "formula": "-11 + 0.03*pressure - 0.3*treated + 0.04*bmi",
            "event_duration": "Inf",
        },
    ],
    "run": {"max_t": 120, "remove_if": "stroke_event"},
    "output": {"shape": "final"},
}
SKEWED = {
    "nodes": [
        {"name": "stay", "type": "rgamma", "shape": 1.8},
        {"name": "adherence", "type": "rbeta", "shape1": 6, "shape2": 2},
        {"name": "error", "type": "rt", "df": 5},
        {"name": "variance", "type": "rchisq", "df": 4},
    ]
}
EPIDEMIC = {
    "networks": [{"name": "contacts", "type": "erdos_renyi", "mean_degree": 10}],
    "td_nodes": [
        {
            "name": "I",
            "type": "time_to_event",
            "prob": "ifelse(.id <= 10, 1, 1 - 0.97^net(sum(I)))",
            "event_duration": 7,
            "immunity_duration": "Inf",
        }
    ],
    "output": {"shape": "final"},
}


def ageing(pace_sd=0.0):
    """Falls, which leave people frail for 60 days, and dementia. With a `pace_sd`, each ages at their own pace."""
    older = f"(age - 65 + {'pace * ' if pace_sd else ''}t / 365)"
    event = {"type": "time_to_event"}
    return {
        "nodes": [
            {"name": "age", "type": "runif", "min": 50, "max": 85},
            {"name": "pace", "type": "rlnorm", "sdlog": pace_sd},
        ],
        "td_nodes": [
            {**event, "name": "fall", "formula": f"-7.2 + 0.04 * {older}", "event_duration": 60},
            {**event, "name": "dementia", "formula": f"-8.5 + 0.09 * {older} + 0.9 * fall", "event_duration": "Inf"},
        ],
        "output": {"shape": "final"},
    }


def vaccine_twin(node_type):
    """One model, as `next_time` or as `time_to_event` nodes."""
    field = "rate" if node_type == "next_time" else "prob"
    outcome = {"name": "Y", "type": node_type, field: "0.003 * 3.24^A", "event_duration": "Inf"}
    return {"td_nodes": [{**_DOSE, "type": node_type, field: 0.01}, outcome], "output": _UNTIL_Y}


def cox(baseline):
    outcome = {"name": "T", "type": "cox", "formula": "0.5*X", "max_time": 10, **baseline}
    return {"nodes": [{"name": "X", "type": "rnorm"}, outcome]}


def ring_of_events(count, shape="start_stop"):
    event = {"type": "time_to_event", "event_duration": 30}
    nodes = [{**event, "name": f"E{k}", "prob": f"0.001 * 3^E{(k - 1) % count}"} for k in range(count)]
    return {"td_nodes": nodes, "output": {"shape": shape}}


def random_dag(count):
    """Each node has two earlier ones as parents, and the nodes are written in a random order."""
    rng = random.Random(1)
    formulas = [" + ".join(f"0.3*X{parent}" for parent in rng.sample(range(k), min(k, 2))) or 0 for k in range(count)]
    nodes = [
        {"name": f"X{k}", "type": "gaussian", "formula": formula, "error": 1} for k, formula in enumerate(formulas)
    ]
    return {"nodes": rng.sample(nodes, count)}


def td_chain(count):
    """Continuous td nodes, each of which follows the one before it."""
    nodes = [
        {"name": f"X{k}", "type": "gaussian", "formula": f"0.5*X{k - 1}" if k else 0, "error": 1} for k in range(count)
    ]
    return {"td_nodes": nodes, "output": {"shape": "final"}}


def on_data(path, **node):
    return {"data": str(path), "nodes": [{"name": "Y", **node}]}


def correlated(count, rho):
    names = [f"X{k}" for k in range(count)]
    return {
        "nodes": [{"name": names, "type": "rnorm"}],
        "correlations": [{"nodes": names, "rho": rho, "structure": "ar1"}],
    }
