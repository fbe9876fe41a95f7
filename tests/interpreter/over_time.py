"""Calls that look at a person's past."""

from interpreter.expressions import evaluate, form, keywords_of


@form("lag")
def lag(scope, call):
    name = call.arguments[0].name
    steps = evaluate(call.arguments[1], scope) if call.arguments[1:] else keywords_of(call, scope).get("k", 1)
    step = max(scope.t - int(steps), 0)
    scope.note(name, step)
    return scope.person.steps[step][name]
