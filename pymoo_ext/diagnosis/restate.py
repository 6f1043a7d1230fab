"""An explanation in the terms in which its problem was stated."""

from dataclasses import replace

from pymoo_ext.description.terms import Term, user_values
from pymoo_ext.diagnosis.explanation import Explanation


def restated(explanation: Explanation, terms: list[Term] | None) -> Explanation:
    """Maximised objectives get their own sign back, and constraints their output's value."""
    if not terms or not explanation.f:
        return explanation
    n_obj = len(explanation.f)
    values = explanation.f + [state.value for state in explanation.constraints]
    outputs = user_values(terms, values)
    states = [
        replace(
            state,
            value=outputs[term.name],
            violation=state.violation / term.scale,
            multiplier=state.multiplier and state.multiplier * term.scale,
            standard_error=state.standard_error and state.standard_error / term.scale,
        )
        for term, state in zip(terms[n_obj:], explanation.constraints, strict=True)
    ]
    ranges = {
        name: (min(map(term.to_user, ends)), max(map(term.to_user, ends)))
        for term, (name, ends) in zip(terms, explanation.f_ranges.items(), strict=False)
    }
    f = [outputs[term.name] for term in terms[:n_obj]]
    errors = [error / term.scale for term, error in zip(terms, explanation.f_errors, strict=False)]
    return replace(
        explanation, f=f, f_errors=errors, constraints=states, f_ranges=ranges, outputs=outputs
    )
