"""A problem that stands in for another."""

from typing import Any

from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array
from pymoo_ext.description.outputs import outputs_of

_SHAPE = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype", "data")


class ProblemWrapper(Problem):
    """Has the shape, front and further attributes of `problem`, and evaluates by `_outputs`."""

    @property
    def takes_row_seeds(self) -> bool:
        return True

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"Expected an instance of pymoo's Problem, not {problem!r}.")
        super().__init__(requires_kwargs=problem.requires_kwargs)
        self.problem = problem
        for name in _SHAPE:
            setattr(self, name, getattr(problem, name))

    def __getattr__(self, name: str) -> Any:
        # While unpickling there is no inner problem yet, and pymoo's cache must not be shared.
        if name.startswith("_") or name in ("problem", "cache"):
            raise AttributeError(name)
        return getattr(self.problem, name)

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        """F, G, H and whatever else the inner problem gives for a batch."""
        return outputs_of(self.problem, X, **kwargs)

    def _evaluate(self, X: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update(self._outputs(X, **kwargs))

    def name(self) -> str:
        name = self.problem.name  # users' classes sometimes replace the method by a string
        return str(name() if callable(name) else name)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Any:
        return self.problem.pareto_front(*args, **kwargs)

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Any:
        return self.problem.pareto_set(*args, **kwargs)


def wrapped_by(problem: Problem) -> Problem | None:
    """The problem inside one of our wrappers or pymoo's, or None if it is neither."""
    if isinstance(problem, Meta):
        return problem.__object__
    return problem.problem if isinstance(problem, ProblemWrapper) else None
