"""The example specs, as templates to copy."""

from pathlib import Path
from typing import Any

from simdag_cli.errors import Location, fault, suggest
from simdag_cli.spec.documents import read_document

_PACKAGE = Path(__file__).resolve().parent.parent


def templates() -> dict[str, Path]:
    """The templates by name, with the cookbook's last. The TOML twin of a YAML spec keeps its ending in its name."""
    installed = _PACKAGE / "templates"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "specs"
    known: dict[str, Path] = {}
    for path in sorted(folder.rglob("*"), key=lambda path: (len(path.parts), path.stem, path.suffix != ".yaml")):
        if path.suffix in (".yaml", ".toml"):
            known[path.name if path.stem in known else path.stem] = path
    return known


def find_template(name: str) -> Path:
    known = templates()
    found = known.get(name) or next((path for path in known.values() if path.name == name), None)
    if found is None:
        hint = suggest(name, known) or "`simdag init` lists them"
        if Path(name).is_file():
            hint = "to import a file, write --from-dagitty, --from-edges or --from-matrix before it"
        raise fault(f"there is no template `{name}`", Location("TEMPLATE"), hint)
    return found


def description_of(template: Path) -> str:
    return " ".join(str(read_document(template, []).data.get("description", "")).split())


def files_named_by(template: Path) -> list[str]:
    """The paths of a template's plugins, tables and methods. Nothing is compiled, so no plugin runs."""
    spec: dict[str, Any] = read_document(template, []).data
    plugins, data = spec.get("plugins", []), spec.get("data")
    named = [*([plugins] if isinstance(plugins, str) else plugins), data["path"] if isinstance(data, dict) else data]
    named += [network.get("path") for network in spec.get("networks", [])]
    named += [table["path"] for table in spec.get("tables", {}).values()]
    methods = spec.get("analysis", {}).get("methods", {}).values()
    named += [method.get("python", method.get("r", "")).rpartition(":")[0] for method in methods]
    return list(dict.fromkeys(filter(None, named)))
