"""Finds the data, edge lists and plugins that a dataset was made from, wherever they are now."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.text.decoding import sha256_of


def find_inputs(hashes: Mapping[str, str], folders: Sequence[Path], dataset: Path) -> tuple[Path, dict[str, Path]]:
    """The folder that stands for the spec's, and the files that are not at their written path from there.

    `hashes` has the SHA-256 of each file by its path in the spec. Raises `SpecError` for one that no folder has.
    """
    found = {name: _find(name, sha256, folders, dataset) for name, sha256 in hashes.items()}
    # The last is the furthest from where it was, and a replay's own provenance should lead to it.
    home = max((folder for folder, _ in found.values()), key=folders.index, default=folders[0])
    return home, {name: path.absolute() for name, (_, path) in found.items() if path != home / name}


def _find(name: str, sha256: str, folders: Sequence[Path], dataset: Path) -> tuple[Path, Path]:
    """The folder and the path of one file: as written, or by ever shorter ends of that, down to its base name."""
    written = PureWindowsPath(name)  # which takes both kinds of slash
    parts = [part for part in written.parts if part not in (written.anchor, "..")]
    ends = [Path(name), *(Path(*parts[first:]) for first in range(len(parts)))]
    candidates = [(folder, folder / end) for end in ends for folder in folders if (folder / end).is_file()]
    for folder, path in candidates:
        if sha256_of(path) == sha256:
            return folder, path
    problem = f"but `{candidates[0][1]}` has changed since" if candidates else f"which is not at `{folders[0] / name}`"
    hint = "pass the folder that has the files as they were, as --inputs"
    raise fault(f"it was made from `{name}`, {problem}", Location(str(dataset)), hint)
