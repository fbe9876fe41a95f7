"""Order statistics and groups across people, and `history`."""

from generator.expressions import _DEEPEST, a_condition, number


@number(4)
def order_statistic(view):
    view.need(view.couples and view.depth <= _DEEPEST)
    pick, test = view.draft.pick, a_condition(view.but(couples=False, depth=_DEEPEST))
    # Values that rounding cannot put in another order.
    x = pick("U", "K", f"K + ({test})", "ifelse(U > 0.8, NA, U)")
    options = pick("", ", by = K", ", by = G", f", by = c(K > 0, {test})", ", by = ifelse(K == 1, NA, U > 0.5)")
    options += pick("", f", where = {test}")
    name = pick("mean", "sd", "var", "sum", "any", "all", "min", "max", "median", "running_sum")
    calls = [f"{name}({x}{options}{pick('', ', na.rm = TRUE')})"] * 4
    calls += [f"nth({x}, {pick(2, 'K + 1')}{options})", f"quantile({x}, {pick(0.3, 'U')}{options})"]
    calls += [f"rank({x}{options})", f"rank({x}, ties = 'first'{options})", f"count({options[2:]})"]
    calls += [f"cor({x}, U^2{options})"]
    if "networks" in view.draft.spec:
        calls.append(f'net(sd({x}), net = "{view.draft.spec["networks"][0]["name"]}", na = 0.3)')
    return f"(coalesce({pick(*calls)}, -1) / 3.7)"


@number(4)
def past(view):
    view.need(view.lags)
    variable, pick = view.some("number", "count", "boolean", "event"), view.draft.pick
    value = pick(f"clip({variable.name}, -2, 2)", f"{variable.name} > U")
    how = pick("sum", "mean", "min", "max", "any", "all")
    return f"(coalesce(history({how}({value}){pick('', ', window = 1', ', window = 2')}), -1) / 3.1)"
