"""`Restricted`: linear and cheap constraints for any pymoo problem."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array
from pymoo_ext.core.names import constraint_names
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.knowledge import knowledge_of, terms_of
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.functions.columns import in_columns_of
from pymoo_ext.functions.constraints import read_constraints
from pymoo_ext.functions.layout import known_alone
from pymoo_ext.search.projection import Projection


class Restricted(ProblemWrapper):
    """A problem with further constraints that cost nothing to check, and are always met.

    >>> from pymoo.problems import get_problem
    >>> from scipy.optimize import LinearConstraint
    >>> from pymoo_ext import EDGE
    >>> blend = Restricted(get_problem("sphere", n_var=3), LinearConstraint([1, 1, 1], 1, 1))
    >>> print(EDGE().setup(blend, seed=1).ask().get("X").sum().round(12))
    1.0

    EDGE and MOEDGE propose only points that meet them. They follow the problem's own inequalities
    in G, and its own equalities in H. `tell` and `tell_point` need only the problem's own values.

    Args:
        problem: It is never evaluated outside the constraints.
        constraints: As for `solve`: one, a list, or a dict by name. A function gets an array or,
            if the problem has `vars`, a dict or the variables that its parameters name.
    """

    def __init__(self, problem: Problem, constraints: Any) -> None:
        super().__init__(problem)
        inner = knowledge_of(problem)
        if inner.listener is not None:
            raise TypeError("Put the Journal around Restricted(...), and not inside it.")
        if inner.constraints is not None:
            raise TypeError("The problem has known constraints already. Declare them all together.")
        self._space = space = SearchSpace(problem, is_open=True)
        given = read_constraints(constraints, problem.n_var, keep_feasible=True)
        given = [replace(one, is_cheap=one.matrix is None) for one in given]
        given = in_columns_of(space, given, None, None)
        ends = np.array([space.lower, space.upper])
        inside = space.snap(np.where(np.isfinite(ends), ends, np.clip(1, *ends)).mean(axis=0))
        layout, known = known_alone(given, space, space.variables is not None, inside)
        if known is None:
            raise ValueError("Restricted needs at least one constraint with a limit.")
        own, new = terms_of(problem), layout.terms[1:]
        for name in {term.name for term in own} & {term.name for term in new}:
            raise ValueError(f"The problem has an output named {name} already.")
        n_own, n_new = problem.n_ieq_constr, len(new) - layout.n_eq
        self.n_ieq_constr, self.n_eq_constr = n_own + n_new, problem.n_eq_constr + layout.n_eq

        def merged(own: list[Any], new: list[Any]) -> list[Any]:
            return [*own[:n_own], *new[:n_new], *own[n_own:], *new[n_new:]]

        self.constraint_names = merged(constraint_names(problem), [term.label for term in new])
        places = known.places + np.where(known.is_equality, problem.n_constr, n_own)
        self._known: KnownConstraints = replace(known, places=places)
        terms = own[: self.n_obj] + merged(own[self.n_obj :], new)
        self.knowledge = replace(inner, terms=terms, constraints=self._known)
        self._projection: Projection | None = None

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        """For a point outside, which only other algorithms ask for, it evaluates one inside."""
        known, rows = self._known, self._space.encode(X)
        self._projection = self._projection or Projection(known, self._space, rows[:1])
        inside = self._projection(rows)
        out = super()._outputs(
            X if (inside == rows).all() else self._space.decode(inside), **kwargs
        )
        values = known.snapped(known.values(rows), rows)
        out["G"] = np.hstack([out["G"], values[:, ~known.is_equality]])
        out["H"] = np.hstack([out["H"], values[:, known.is_equality]])
        return out

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> None:
        """That of the inner problem may lie outside."""

    _calc_pareto_set = _calc_pareto_front
