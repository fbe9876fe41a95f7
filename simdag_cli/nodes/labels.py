"""How a drawn category becomes a column: as a boolean, a number or a label."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import listing
from simdag_cli.expr.types import BOOLEAN, INVALID, NUMBER, ZERO_OR_ONE, ValueType, labelled
from simdag_cli.expr.values import level_text, recoding
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Label
from simdag_cli.nodes.spec_model import SpecModel

BinaryOutput = Literal["logical", "numeric", "factor", "character"]
CategoryOutput = Literal["numeric", "factor", "character"]
Coding = tuple[ValueType, NDArray[Any] | None]


def category_coding(
    node: SpecModel,
    context: Context,
    count: int,
    labels: Sequence[Label] | None,
    output: str | None,
    reference: Label | None = None,
) -> Coding:
    """The type of a column of categories 0..count-1, and the table of each one's value, if that differs."""
    values = list(range(count)) if labels is None else list(labels)
    texts = [level_text(value) for value in values]
    are_numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    are_booleans = all(isinstance(value, bool) for value in values)
    if len(values) != count:
        context.error(f"there are {count} categories but {len(values)} labels", node.place_of("labels"))
    elif len(set(texts)) != count:
        context.error("each label can stand only once", node.place_of("labels"))
    elif are_booleans and output in (None, "logical") and reference is None:
        return BOOLEAN, np.array(values)
    elif output in ("numeric", "logical") and labels is not None and not (are_numbers and output == "numeric"):
        context.error(f"`output: {output}` does not go with these labels", node.place_of("output"), "leave it out")
    elif reference is not None and level_text(reference) not in texts:
        context.error(f"`{reference}` is not a level", node.place_of("reference"), f"the levels are {listing(texts)}")
    elif are_numbers and output in (None, "numeric") and reference is None:
        return _numbers(values)
    elif output == "numeric":
        context.error("`reference` has no effect on numbers", node.place_of("reference"), "write `output: factor`")
    else:
        value_type = labelled(texts if reference is None else [level_text(reference), *texts])
        return value_type, recoding(labelled(texts), value_type)
    return INVALID, None


def binary_coding(
    node: SpecModel, context: Context, output: str | None, labels: Sequence[Label] | None = None
) -> Coding:
    """The type of a column of true and false, and the table of their values, if that differs.

    `labels` are for true, then false.
    """
    if labels is not None:
        return category_coding(node, context, 2, labels[::-1], output)
    types = {None: BOOLEAN, "logical": BOOLEAN, "numeric": ZERO_OR_ONE}
    return types.get(output, labelled(["FALSE", "TRUE"])), None


def binary_note(labels: Sequence[Label] | None) -> str:
    """What a printed Bernoulli equation must add about the labels for true and false."""
    return f"{level_text(labels[0])} if true, else {level_text(labels[-1])}" if labels else ""


def _numbers(values: Sequence[Label]) -> Coding:
    table = np.array(values, np.float64)
    is_whole = all(isinstance(value, int) for value in values)
    value_type = ValueType("integer", values=tuple(map(int, values))) if is_whole else NUMBER
    if (table == np.arange(len(table))).all():
        return value_type, None
    return value_type, table
