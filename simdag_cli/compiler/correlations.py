"""Joins the noise of some nodes by a Gaussian copula."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.names import Entry
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.compiler.sharing import signature
from simdag_cli.errors import suggest
from simdag_cli.expr.values import Floats
from simdag_cli.nodes.base import compile_node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.numerics import keyed
from simdag_cli.numerics.cholesky import cholesky
from simdag_cli.samplers.noise import Copula, CopulaNoise
from simdag_cli.samplers.parameter import Range
from simdag_cli.spec.design import Correlation

_CORRELATION = Range("between -1 and 1", -1, 1, slack=1e-12)
_ROUNDING = 1e-12


def correlate(builder: Builder) -> None:
    """Gives each member of a correlation its noise, before any node is compiled."""
    for index, spec in enumerate(builder.source.spec.correlations):
        if not spec.broken and (members := _members(spec, builder)):
            copula = Copula(tuple(keyed.digest(entry.name)[0] for entry in members), np.empty((0, 0)))
            builder.copulas[index] = members, copula
            for member, entry in enumerate(members):
                # A node that an intervention puts in a member's place is independent of the others.
                builder.noises[entry] = CopulaNoise(copula, member)


def _members(spec: Correlation, builder: Builder) -> list[Entry]:
    """A name that is both a baseline and a td node means the td node, if all the others can."""
    names, context = builder.names, builder.context("", "baseline")
    words = [str(name.written) for name in spec.nodes]
    if len(words) == 1 and not names.is_doubtful(words[0]):
        context.error("expected at least 2 values", spec.place_of("nodes"))
        return []
    td, baseline = (
        {one.name: one for one in names.entries if one.time_dependent == kind and not one.noise_of}
        for kind in (True, False)
    )
    entries = td if sum(word in td for word in words) >= sum(word in baseline for word in words) else baseline
    members: list[Entry] = []
    for word, name in zip(words, spec.nodes, strict=True):
        entry = entries.get(word)
        if entry is None and (word in td or word in baseline):
            hint = "make the baseline node a parent of the time-varying node instead"
            context.error("baseline and time-varying nodes cannot be in one correlation", name.place, hint)
        elif entry is None:
            slot = names.td.get(word) or names.baseline.get(word)
            hint = f"name its node, `{slot.entry.name}`" if slot else suggest(word, [*baseline, *td])
            if not names.is_doubtful(word):
                context.error(f"`{word}` is not a node", name.place, hint)
        elif entry.spec is None:
            context.error(f"`{word}` is a column of the data, so it has no noise to correlate", name.place)
        elif entry in members:
            context.error(f"`{word}` is listed twice", name.place)
        elif entry in builder.noises:
            context.error(f"`{word}` is already in another correlation", name.place, "join them in one `matrix`")
        elif entry.variables:
            members.append(entry)
    return members if len(members) == len(words) else []


def check_correlations(builder: Builder, nodes: list[PlannedNode]) -> None:
    """Checks each correlation once all nodes are compiled, and gives its copula a factor."""
    context = constant_context(builder.names.params, builder.names.diagnostics)
    is_sound = not any(found.severity == "error" for found in builder.names.diagnostics)
    planned = {(node.name, node.time_dependent): node for node in nodes}
    for index, spec in enumerate(builder.source.spec.correlations):
        matrix = None if spec.broken else _written_matrix(spec, context)
        if index not in builder.copulas:
            continue
        members, copula = builder.copulas[index]
        are_random = [
            _has_noise(entry, planned[entry.name, entry.time_dependent], name, builder, is_sound)
            for entry, name in zip(members, spec.nodes, strict=True)
        ]
        _check_same_groups(spec, [planned[entry.name, entry.time_dependent] for entry in members], context)
        if matrix is not None and spec.scale == "pearson" and is_sound and all(are_random):
            from simdag_cli.compiler.pearson import latent_matrix

            matrix = latent_matrix(spec, matrix, members, partial(_as_written, builder), context)
            if matrix is not None and (least := _negative_eigenvalue(matrix)):
                message = "each pair can reach its correlation, but a Gaussian copula cannot reach all at once"
                hint = f"the latent matrix is not positive semi-definite (an eigenvalue is {least:.3g}); weaken them"
                context.error(message, spec.place_of("matrix" if spec.matrix else "rho"), hint)
        if matrix is not None:
            factor = _factor(matrix.tobytes(), len(matrix))
            copula.factor = np.empty(0) if factor is None else factor


def _check_same_groups(spec: Correlation, members: list[PlannedNode], context: Context) -> None:
    """The noise of a group cannot be joined to that of a person, or of another kind of group."""
    joined = [node for node in members if node.findings.is_correlated]
    groups = [node.findings.group and signature(node.findings.group) for node in joined]
    if other := next((node for node, group in zip(joined, groups, strict=True) if group != groups[0]), None):
        message = f"`{joined[0].name}` and `{other.name}` cannot be correlated, since they differ in `per`"
        context.error(message, spec.place_of("nodes"), "make the group's node a parent of the other instead")


def _as_written(builder: Builder, entry: Entry) -> Context:
    """A context to compile a node once more, whatever the intervention. Its faults have been reported."""
    context = builder.context_of(entry)
    return replace(context, binder=replace(context.binder, diagnostics=[]))


def _has_noise(entry: Entry, node: PlannedNode, name: Expression, builder: Builder, is_sound: bool) -> bool:
    """Whether a node has noise of its own to correlate.

    In a spec with faults, a node may have given up before it asked for its noise.
    """
    findings = node.findings
    if node.intervened or not is_sound:
        context = _as_written(builder, entry)
        compile_node(node.spec, context)
        if any(found.severity == "error" for found in context.binder.diagnostics):
            return False
        findings = context.findings
    if () not in findings.noises:
        message = f"`{entry.name}` cannot be correlated: this `{node.spec.type}` node has no single noise of its own"
        builder.context("", "baseline").error(message, name.place, "give the nodes a latent parent in common instead")
    return () in findings.noises


def _written_matrix(spec: Correlation, context: Context) -> Floats | None:
    source, count = context.one_of(spec, "rho", "matrix"), len(spec.nodes)
    if source is None:
        return None
    if spec.rho is None:
        context.refuse(spec, ("structure",), "beside `matrix`")
        matrix, hint = _full_matrix(spec, context), "no variables can have all these correlations at once"
    else:
        rho = context.constant(spec.rho, _CORRELATION)
        distance = np.abs(np.arange(count)[:, None] - np.arange(count))
        powers = distance if spec.structure == "ar1" else np.sign(distance)
        matrix = None if rho is None else np.cumprod([1.0, *[min(max(rho, -1), 1)] * count])[powers]
        hint = f"with {count} nodes, `rho` must be at least -1/{count - 1}"
    if matrix is not None and (least := _negative_eigenvalue(matrix)):
        message = f"the correlation matrix is not positive semi-definite: an eigenvalue is {least:.3g}"
        context.error(message, spec.place_of(source), hint)
        return None
    return matrix


def _full_matrix(spec: Correlation, context: Context) -> Floats | None:
    rows, count = spec.matrix or [], len(spec.nodes)
    if len(rows) != count or any(len(row) != count for row in rows):
        context.error(f"with {count} nodes, the matrix needs {count} rows of {count} values", spec.place_of("matrix"))
        return None
    matrix = np.array([[context.constant(cell, _CORRELATION) for cell in row] for row in rows], np.float64)
    if np.isnan(matrix).any():
        return None
    for row in np.flatnonzero(np.abs(matrix.diagonal() - 1) > _ROUNDING):
        context.error("a correlation matrix has 1 on its diagonal", rows[row][row].place)
        return None
    for row, column in np.argwhere(np.tril(np.abs(matrix - matrix.T) > _ROUNDING)):
        message = f"the matrix is not symmetric: across the diagonal from this stands {matrix[column, row]:g}"
        context.error(message, rows[row][column].place)
        return None
    return matrix


def _negative_eigenvalue(matrix: Floats) -> float | None:
    return float(np.linalg.eigvalsh(matrix)[0]) if _factor(matrix.tobytes(), len(matrix)) is None else None


@lru_cache(maxsize=4)
def _factor(cells: bytes, size: int) -> Floats | None:
    """The Cholesky factor. It is remembered, since the check, the copula and each scenario all ask for it."""
    return cholesky(np.frombuffer(cells).reshape(size, size))
