"""Who is written, in words."""

from simdag_cli.samplers.selection import ControlSample


def sample_in_words(sample: ControlSample) -> str:
    """What a sample of cases and controls holds, as one clause."""
    how_many = f"{sample.n_cases:,} random" if sample.n_cases else "all"
    controls = f"{sample.controls:,} control{'s' * (sample.controls > 1)}"
    if sample.risk_set:
        words = f"{how_many} events of {sample.risk_set.node}, each with {controls} from the others then at risk"
        words += ", all written up to that time" * sample.until_event
    else:
        words = f"{how_many} cases, with {controls} each from the non-cases"
    matched = ", ".join(term.span.text for term in sample.match)
    return f"{words}, matched on {matched}" if matched else words
