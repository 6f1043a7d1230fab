"""The base of the discrete families: random instances, each with an exact answer."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.support.options import check_integer

_SUCCESS = 1e-4  # of the optimum


class Family(Problem):
    """A subclass draws its data, and gives its `values` and the `optimum` by an exact method."""

    def __init__(self, variables: dict[str, Any], n_ieq: int = 0, n_eq: int = 0) -> None:
        super().__init__(vars=variables, n_ieq_constr=n_ieq, n_eq_constr=n_eq)

    def values(self, X: Array) -> tuple[Floats, ...]:
        """F, and G and H as far as there are any, for rows of the variables' values in a line."""
        raise NotImplementedError

    def optimum(self) -> float:
        raise NotImplementedError

    @cached_property
    def best_known(self) -> float:
        return float(self.optimum())

    @property
    def success_tolerance(self) -> float:
        return _SUCCESS * abs(self.best_known)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = np.array([[x[name] for name in self.vars] for x in X], dtype=float)
        keys = "F" + "G" * (self.n_ieq_constr > 0) + "H" * (self.n_eq_constr > 0)
        out.update(zip(keys, self.values(rows.reshape(len(X), -1)), strict=True))

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(X, dict):
            return super().evaluate(X, *args, **kwargs)
        found = super().evaluate(np.array([X]), *args, **kwargs)
        if isinstance(found, dict):
            return {key: rows[0] for key, rows in found.items()}
        return tuple(rows[0] for rows in found) if isinstance(found, tuple) else found[0]

    def _calc_pareto_front(self) -> Floats:
        return np.array([[self.best_known]])


def generator(instance: int, **sizes: int) -> np.random.Generator:
    """The source of an instance's data."""
    check_integer("instance", instance, 0)
    for name, size in sizes.items():
        check_integer(name, size, 1)
    return np.random.default_rng(instance)


def named(prefix: str, kinds: list[Any]) -> dict[str, Any]:
    return {f"{prefix}{number}": kind for number, kind in enumerate(kinds, start=1)}


def every_row(n: int, n_values: int) -> NDArray[np.int8]:
    """All rows of `n` numbers below `n_values`."""
    return np.indices((n_values,) * n, dtype=np.int8).reshape(n, -1).T


def least_cost(costs: Floats, rows: Floats, low: Any, high: Any) -> Floats:
    """The binary z of least `costs @ z` with `low <= rows @ z <= high`, proved by HiGHS."""
    from scipy import optimize

    limits = optimize.LinearConstraint(rows, low, high)
    found = optimize.milp(
        costs, constraints=limits, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    if not found.success:
        raise ValueError(f"This instance has no optimum. {found.message}")
    return np.asarray(np.rint(found.x))


def one_option_each(costs: Floats, uses: Floats, limits: Floats) -> Floats:
    """The best option for each row of `costs`. `uses` has such a table for each limit."""
    n, n_options = costs.shape
    rows = np.vstack([np.kron(np.eye(n), np.ones(n_options)), uses.reshape(len(uses), -1)])
    low = np.append(np.ones(n), np.full(len(limits), -np.inf))
    z = least_cost(costs.ravel(), rows, low, np.append(np.ones(n), limits))
    return np.asarray(z.reshape(costs.shape).argmax(axis=1), dtype=float)
