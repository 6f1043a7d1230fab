"""A bound on the time that integer programs or repairs take, which reads no clock."""

from pymoo_ext.search.context import Context

# In the work of an `Answer`: about milliseconds.
_AT_FIRST = 3000.0
_FOR_EACH_EVALUATION = 0.4
_OVERDRAFT = 1000.0
_SURCHARGE = 0.05  # for each descent since the last fruitful one


class Allowance:
    """Any evaluation earns some work, which costs more while the descents find nothing."""

    def __init__(self, context: Context) -> None:
        self.record = context.record
        self._spent = 0.0
        self._n_fruitless = 0

    @property
    def _left(self) -> float:
        return _AT_FIRST + _FOR_EACH_EVALUATION * self.record.n_seen - self._spent

    @property
    def may_start(self) -> bool:
        return self._left > 0

    @property
    def may_go_on(self) -> bool:
        return self._left > -_OVERDRAFT

    def charge(self, work: float) -> None:
        self._spent += work * (1 + _SURCHARGE * self._n_fruitless)

    def count_descent(self, is_fruitful: bool) -> None:
        self._n_fruitless = 0 if is_fruitful else self._n_fruitless + 1
