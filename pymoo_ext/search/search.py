"""What a search must offer to the scheduler."""

from typing import ClassVar

from pymoo_ext.core.arrays import Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.routine import Routine


class Search(Routine):
    """A routine that is started again for each of its turns.

    Attributes:
        name: Shown by `verbose=True`.
        repeats: Whether a row that it requests is evaluated even if its values are known.
        share: Its base share of the evaluations, beside the other searches'. With an infinite one
            it is offered a turn before every batch.
        delay: What a search with a share of one spends before this one's first turn.
        earned: From 0 to 1, what the present turn has gained. It raises the share for a while.
        latest_gain: Likewise for its latest request. Any puts it ahead of its twins.
        is_preemptible: Whether others may go first after each request, by its `latest_gain`.
        seeds: The scenario of each row of its request. Without them, each row has a new one.
    """

    name: str
    repeats: ClassVar[bool] = False
    share = 1.0
    delay = 0.0
    earned = 0.0
    latest_gain = 0.0
    is_preemptible = False
    seeds: Indices | None = None

    def take_turn(self) -> None:
        """Request the turn's first rows, or nothing if there is nothing to do."""
        raise NotImplementedError

    def observe(self, points: Points) -> None:
        """See all new points, whoever asked for them, before the answers are handed out."""

    def charge(self, n_rows: int) -> int:
        """What a request counts as against its share."""
        return n_rows

    def twin(self) -> "Search | None":
        """Another search of its kind, to take a turn while this one is busy."""
        return None

    def population(self) -> Points | None:
        """What `algorithm.pop` may show."""
        return None
