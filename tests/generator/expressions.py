"""Random expressions. A condition is never NA, and a number is never NA and stays within a few units of 0."""

from generator.draft import LEVELS, Makers

condition, number = Makers(), Makers()
_DEEPEST = 2


def a_condition(view):
    return f"({condition.make(view.but(depth=view.depth + 1))})"


def a_number(view):
    return f"({number.make(view.but(depth=view.depth + 1))})"


def a_positive(view):
    return view.draft.pick(0.7, 1.5, f"exp(0.3 * {a_number(view)})")


def a_probability(view, most=1):
    low, high = (view.draft.pick(0, 0.05, 0.2, 0.5, 1) * most for _ in range(2))
    if view.draft.chance(0.5):
        return f"ifelse({a_condition(view)}, {low}, {high})"
    return 0.3 * most if view.draft.chance(0.2) else f"{most} * expit({a_number(view)} - 1)"


def _guarded(variable, text, otherwise):
    return f"coalesce({text}, {otherwise})" if variable.may_be_na else text


def _read(view, variable):
    """A variable's name, or its lag."""
    if view.lags and variable.time_dependent and view.draft.chance(0.3):
        view.draft.features.add("lag")
        return f"lag({variable.name}, {view.draft.pick(1, 2, 3)})"
    return variable.name


def _moment(view):
    """A time within follow-up, which may differ by person."""
    draft = view.draft
    if draft.time in ("events", "steps"):
        fixed = draft.rng.randint(1, max(draft.spec["run"]["max_t"] // 2, 2))
    else:
        fixed = draft.pick(0.5, 1, 1.3, 2, 2.5)
    return draft.pick(fixed, fixed, f"({fixed} + U)", f"({fixed} + K)")


def _clock(view):
    """`t`, or the time since an onset, which is NA before the first."""
    view.need(view.timed)
    events = [one for one in view.variables if one.kind == "event"]
    if not events or view.draft.chance(0.6):
        return "t"
    name = view.draft.pick(*events).name
    return view.draft.pick(f"{name}_time_since_last", f"{name}_time_since_last", f"(t - {name}_time)")


def _of_clock(view, clock, test):
    return test if clock == "t" else f"coalesce({test}, {view.draft.pick('TRUE', 'FALSE', 'FALSE')})"


@condition(3)
def boolean_variable(view):
    variable = view.some("boolean")
    return _guarded(variable, view.draft.pick("", "!") + _read(view, variable), "FALSE")


@condition(5)
def event_state(view):
    variable = view.some("event")
    return view.draft.pick(f"{_read(view, variable)} > 0", f"{variable.name}_event == 1", f"!{variable.name}")


@condition(2)
def event_record(view):
    name = view.some("event").name
    return view.draft.pick(f"{name}_event_count >= {view.draft.pick(1, 2)}", f"is.na({name}_time)")


@condition()
def level(view):
    variable, chosen = view.some("label"), view.draft.pick(*LEVELS)
    read = _read(view, variable)
    test = view.draft.pick(f'{read} == "{chosen}"', variable.name + chosen, f'{read} %in% c("low", "{chosen}")')
    return _guarded(variable, test, "TRUE")


@condition()
def person_number(view):
    return view.draft.pick(".id %% 2 == 0", ".id <= 2")


@condition()
def is_missing(view):
    variable = view.some("number", "count", "boolean", "label")
    view.need(variable.may_be_na)
    return f"is.na({_read(view, variable)})"


@condition(2)
def comparison(view):
    view.need(view.depth <= _DEEPEST)
    return f"{a_number(view)} {view.draft.pick('<', '>=')} {view.draft.pick(0.137, 0.613)}"


@condition(2)
def logic(view):
    view.need(view.depth <= _DEEPEST)
    return f"{a_condition(view)} {view.draft.pick('&', '|', '& !')} {a_condition(view)}"


@condition(3)
def threshold_in_time(view):
    clock, moment, pick = _clock(view), _moment(view), view.draft.pick
    side = pick("<", "<=", ">", ">=")
    lines = [
        f"{clock} {side} {moment}",
        f"U + {clock} / 4 {side} {moment} / 2",
        f"{moment} - (1 + U) * {clock} {side} 0",
    ]
    return _of_clock(view, clock, pick(*lines))


@condition(3)
def window(view):
    clock, moment, pick = _clock(view), _moment(view), view.draft.pick
    width = pick(1, 2) if view.draft.time in ("events", "steps") else pick(0.02, 0.3, 1)
    forms = [f"{clock} >= {moment} & {clock} < {moment} + {width}", f"abs({clock} - {moment}) < {width}"]
    return _of_clock(view, clock, pick(*forms))


@condition(2)
def period(view):
    clock, pick = _clock(view), view.draft.pick
    length = pick(2, 3, "(2 + K)", "(1.5 + U)")
    forms = [
        f"{clock} %% {length} < 1",
        f"floor({clock} / {length}) == 1",
        f"({clock} + U) %/% {length} == 1",
        f"ceiling({clock} / {length}) == 2",
        f"round({clock} / {length}) == 1",
        f"pmin({clock}, 3) > 1 + U",
    ]
    return _of_clock(view, clock, pick(*forms))


@condition()
def exact_step(view):
    view.need(view.draft.time in ("events", "steps"))
    clock, moment = _clock(view), view.draft.pick(1, 2, 4)
    return _of_clock(view, clock, view.draft.pick(f"{clock} == {moment}", f"{clock} %in% c({moment}, 5)"))


@number()
def constant(view):
    return view.draft.pick("0.4", "-0.7", "strength", "half")


@number(4)
def numeric_variable(view):
    variable = view.some("number", "count")
    return f"clip({_guarded(variable, _read(view, variable), 0.25)}, -3, 3)"


@number()
def survival_outcome(view):
    variable = view.some("survival")
    return _guarded(variable, view.draft.pick(f"pmin({variable.name}_time, 2)", f"{variable.name}_status"), 0.5)


@number(4)
def indicator(view):
    view.need(view.depth <= _DEEPEST + 1)
    return f"{view.draft.pick(-1.2, 0.8, 'strength')} * {a_condition(view)}"


@number(3)
def arithmetic(view):
    view.need(view.depth <= _DEEPEST)
    x, y = a_number(view), a_number(view)
    forms = [
        f"0.6 * {x} - 0.5 * {y}",
        f"{x} * {y} / 3",
        f"pmax({x}, {y})",
        f"sin({x}) + cos({y})",
        f"{x} / (1 + {y}^2)",
    ]
    return view.draft.pick(*forms)


@number(2)
def choice(view):
    view.need(view.depth <= _DEEPEST)
    test, x = a_condition(view), a_number(view)
    return view.draft.pick(f"ifelse({test}, {x}, -0.3)", f"case_when({test}, 1, {a_condition(view)}, {x}, 0)")


@number()
def onset_count(view):
    name = f"{view.some('event').name}_event_count"
    return f"0.4 * pmin({f'lag({name}, 2)' if view.lags and view.draft.chance(0.3) else name}, 3)"


@number(3)
def trend(view):
    view.need(not view.foreseeable)
    clock = _clock(view)
    curve = view.draft.pick(
        f"0.1 * pmin({clock}, 20)",
        f"sin({clock} + U)",
        f"exp(-{clock})",
        f"interp({clock}, c(0.5, 1.2, 3), c(0, 1.5, -1))",
        f"pmin(abs({clock} - {_moment(view)}), 2)",
        f"({clock} %% (1 + U))",
    )
    return curve if clock == "t" else f"coalesce({curve}, 0)"


@number(2)
def aggregate(view):
    view.need(view.couples and view.depth <= _DEEPEST)
    inner = view.but(couples=False, depth=_DEEPEST)
    test, x = a_condition(inner), a_number(inner)
    forms = [
        f"mean({x})",
        f"sum({test}) / 3",
        f"any({test}) - all({test})",
        f"{x} - mean({x})",
        f"coalesce(sd({x}), 0)",
    ]
    return view.draft.pick(*forms)


@number(2)
def aggregate_with_na(view):
    view.need(view.couples)
    x = f"clip({_read(view, view.some('number', 'count'))}, -3, 3)"
    forms = [f"mean({x})", f"mean({x}, na.rm = TRUE)", f"sum({x} > 0.1, na.rm = TRUE) / 3", f"any({x} > 0.9)"]
    if "networks" in view.draft.spec:
        options = f'net = "{view.draft.spec["networks"][0]["name"]}", na = 0.3'
        forms += [
            f"net(max({x}), {options})",
            f"mean(net(mean({x}), {options}))",
            f"net(mean({x} - mean({x})), {options})",
        ]
    return f"coalesce({view.draft.pick(*forms)}, -1)"


@number(8)
def neighbours(view):
    draft = view.draft
    view.need(view.couples and "networks" in draft.spec and view.depth <= _DEEPEST)
    network, inner = draft.pick(*draft.spec["networks"]), view.but(couples=False, depth=_DEEPEST)
    test, x = a_condition(inner), a_number(inner)
    options = draft.pick("", "", ", order = 2", ", order = 2, mindist = 2", ", mindist = 0")
    summaries = [f"mean({x})", f"max({x})", f"min({x})", f"sum({test})", f"any({test})", f"all({test})", "count()"]
    if network["type"] == "file":
        summaries += [f"weighted_mean({x})"] * 3 * (not options)
        options += f', mode = "{draft.pick("in", "out", "all")}"' * network["directed"]
    return f'0.5 * net({draft.pick(*summaries)}, net = "{network["name"]}"{options}, na = {draft.pick(0, 1)})'
