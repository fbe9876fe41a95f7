"""What a compiled model holds, as plain Python values."""

from typing import Any

from simdag_cli.compiler.params import plain_value, resolve_params
from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.scenarios import NO_INTERVENTION, Scenario, select_scenarios


def param_values(plan: Plan) -> dict[str, Any]:
    """Each param's value, with any expression worked out."""
    return {name: plain_value(term) for name, term in plan.params.items()}


def scenario_settings(plan: Plan) -> dict[str, dict[str, Any]]:
    """What each of the spec's scenarios sets, by its name."""
    scenarios = select_scenarios(plan.source, (), everything=plan.source.spec.scenarios is not None)
    return {scenario.name: _settings(scenario, plan) for scenario in scenarios}


def node_types(plan: Plan) -> dict[str, str]:
    """Each node's `type` in the spec, by its name."""
    return {node.name: node.spec.type for node in (*plan.nodes, *plan.td_nodes)}


def _settings(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    settings = {key: value.written for key, value in scenario.written.items()}
    if "intervention" in settings and settings["intervention"] is None:
        settings["intervention"] = NO_INTERVENTION
    if texts := [name for name in scenario.params if isinstance(settings[name], str)]:
        params = resolve_params(plan.source.spec.params, scenario.changes(plan.changes).params, [])
        settings |= {name: plain_value(params[name]) for name in texts}
    return settings
