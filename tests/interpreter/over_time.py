"""Calls that look at a person's past."""

from interpreter.across import AGGREGATES
from interpreter.expressions import evaluate, form, keywords_of
from simdag_cli.expr.syntax import names_in


@form("lag")
def lag(scope, call):
    name = call.arguments[0].name
    steps = evaluate(call.arguments[1], scope) if call.arguments[1:] else keywords_of(call, scope).get("k", 1)
    step = max(scope.t - int(steps), 0)
    scope.note(name, step)
    return scope.person.steps[step][name]


@form("history")
def history(scope, call):
    inner, window = call.arguments[0], keywords_of(call, scope).get("window", scope.t)
    values = []
    for step in range(max(scope.t - int(window), 1), scope.t):
        state = {name: value for name, value in scope.person.steps[step].items() if name in scope.world.td_owners}
        for name in names_in(inner):
            variable = scope.world.dummies.get(name.name, [name.name])[0]
            if variable in state:
                scope.note(variable, step)
        values.append(evaluate(inner.arguments[0], scope.but(own=state)))
    return AGGREGATES[inner.function.name](values)
