"""The wording of faults that belong to a study as a whole."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from simdag_cli.errors import Location, RunFault, SpecError, fault
from simdag_cli.expr.values import level_text
from simdag_cli.option_names import names_flags, option
from simdag_cli.spec.source import Source
from simdag_cli.study.options import ONLY_KEYWORDS


def named_fault(error: SpecError, source: Source, options: Mapping[str, Any]) -> SpecError:
    """The error, with which replicate failed and how to run only that one. `options` are that run's keywords."""
    replicate, scenario = options["replicate"], options.get("scenario")
    first, *rest = error.diagnostics
    which = f"replicate {replicate}" + (f" of scenario `{scenario}`" if scenario else "")
    again = f"to run it alone: {run_command(source, options)}"
    hint = f"{first.hint}\n   = {again}" if first.hint else again
    return RunFault([replace(first, message=f"{which} failed: {first.message}", hint=hint), *rest], replicate)


def run_command(source: Source, options: Mapping[str, Any]) -> str:
    """A command with these options, or a call: in Python, and where the command line cannot say them."""
    has_nodes = any(isinstance(setting, dict) for setting in options.get("do", {}).values())
    if not names_flags() or has_nodes or options.keys() & ONLY_KEYWORDS or not source.document.text:
        return f"model.table({', '.join(f'{key}={value!r}' for key, value in options.items())})"
    words = [word for key, value in options.items() for word in _flag(key.replace("_", "-"), value)]
    return shlex.join(["simdag", "run", source.document.file, *words] + ["--allow-plugins"] * bool(source.functions))


def _flag(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, bool):
        yield f"--{name}" if value else f"--no-{name}"
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from (f"--{name}", f"{key}={level_text(item)}")
    else:
        yield from (f"--{name}", str(value))


def unlike_columns(first: Mapping[str, str], second: Mapping[str, str], first_is: str, second_is: str) -> SpecError:
    """The error for data with different columns, which cannot be stacked, nor read from a folder as one dataset."""
    name = next((name for name in {**first, **second} if first.get(name) != second.get(name)), None)
    hint = "write such scenarios to outputs of their own; in the wide shape, `output.times` gives all the same columns"
    if name is None:
        problem = f"{first_is} and {second_is} have them in another order"
    elif name in first and name in second:
        problem = f"`{name}` holds {first[name]}s in {first_is} and {second[name]}s in {second_is}"
    else:
        has, lacks = (first_is, second_is) if name in first else (second_is, first_is)
        problem = f"{has} has `{name}` and {lacks} does not"
    if name == ".scenario":
        hint = f"pass {option('scenario')} or {option('all_scenarios')} in all runs into one folder, or in none"
    return fault(f"one dataset needs one set of columns, but {problem}", Location("--out"), hint)
