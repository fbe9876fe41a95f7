"""`simdag check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import flags, terminal


def command(
    specs: Annotated[list[Path], typer.Argument(metavar="SPEC...", help="YAML or TOML specs.", show_default=False)],
    strict: Annotated[bool, typer.Option(help="Fail on warnings too.")] = False,
    as_json: Annotated[bool, typer.Option("--json/--no-json", help="Print the findings as JSON.")] = False,
    allow_plugins: flags.AllowPlugins = False,
    quiet: Annotated[bool, typer.Option(help="Print only errors and warnings.")] = False,
) -> None:
    """Find every fault in some specs, without simulating.

    Each spec is also compiled under its interventions and scenarios. The exit code is 2 if any has an error.

    \b
    Example:
      simdag check specs/*.yaml --strict
    """
    from simdag_cli.describe.checks.spec_checks import as_record, check_spec

    results = []
    for spec in specs:
        found = check_spec(spec, allow_plugins=allow_plugins)
        errors = sum(one.severity == "error" for one in found)
        is_ok = not (found if strict else errors)
        results.append({"spec": str(spec), "ok": is_ok, "diagnostics": [as_record(one) for one in found]})
        if not as_json:
            terminal.show_diagnostics(found)
            counts = {"error": errors, "warning": len(found) - errors}
            tally = ", ".join(terminal.counted(count, word) for word, count in counts.items() if count)
            if found or not quiet:
                terminal.say(f"{spec}: {'ok' if is_ok else 'failed'}" + (tally and f", with {tally}"))
    all_ok = all(result["ok"] for result in results)
    if as_json:
        print(json.dumps({"ok": all_ok, "specs": results}, indent=2))
    if not all_ok:
        raise typer.Exit(2)
