"""The record, the incumbent and the scheduler, which all searches share."""

import copy

import numpy as np
import pytest
from helpers import Formula, domain_of, evaluated, points, rng

from pymoo_ext.search.context import Context
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.record import Record
from pymoo_ext.search.scheduler import Scheduler
from pymoo_ext.search.search import Search

DOUBLING = Formula(lambda x: ([2 * x], [], []), [0], [100])


class Repeating(Search):
    """A turn asks twice for `size` numbers from `number` up."""

    def __init__(self, number, size, share=1.0):
        self.name, self.share, self.X = (
            str(number),
            share,
            np.arange(number, number + size, 1.0)[:, None],
        )
        self.answers, self.n_observed = [], 0

    def take_turn(self):
        if len(self.X):
            self._evaluate(self.X, self._again)

    def _again(self, answer):
        self.answers += answer.F[:, 0].tolist()
        self._evaluate(self.X, lambda answer: self.answers.extend(answer.F[:, 0]))

    def observe(self, batch):
        self.n_observed += len(batch)


def _batches(searches, n, workers=1):
    context = Context(domain_of(DOUBLING), None, rng(), Record(evaluated(DOUBLING, [[0]])))
    context.workers, batches = workers, []
    scheduler = Scheduler(context)
    scheduler.employ(context, searches, 100)
    for _ in range(n):
        tickets, X = scheduler.draw(workers if workers > 1 else None)
        scheduler.deliver(tickets, evaluated(DOUBLING, X))
        batches.append(X)
    assert context.record.n_seen == 1 + sum(map(len, batches))
    return [batch[:, 0].tolist() for batch in batches]


def test_requests_are_merged_and_split_and_each_search_gets_its_own_answers():
    searches = [Repeating(1, 2), Repeating(10, 3), Repeating(20, 1)]
    assert _batches(searches, 2, workers=4) == [[1, 2, 10, 11], [1, 2, 20, 12]]
    assert [search.answers for search in searches] == [[2, 4] * 2, [20, 22, 24], [40]]
    assert {search.n_observed for search in searches} == {8}


def test_a_right_guess_saves_a_round():
    class Guessing(Repeating):
        def _again(self, answer):
            self._evaluate(self.X + 1, lambda answer: self.answers.extend(answer.F[:, 0]))

        def guesses(self, workers):
            return self.X + 1 if self.request is self.X else None

    search = Guessing(5, 1)
    assert _batches([search], 2, workers=2)[0] == [5, 6]
    assert search.answers == [12]


def test_one_at_a_time_turns_run_to_their_end_and_follow_the_shares():
    searches = [Repeating(1, 1, share=3), Repeating(2, 0), Repeating(3, 1)]
    numbers = np.ravel(_batches(searches, 400))
    assert np.array_equal(numbers[::2], numbers[1::2])
    assert np.mean(numbers == 1) == pytest.approx(0.75, abs=0.01)


def test_a_full_record_keeps_the_best_the_latest_and_some_of_the_rest_in_order():
    f = rng().random(1000)
    record = Record(points(f[:1], X=[[0]]), capacity=60)
    for i in range(1, 1000):
        record.add(points(f[i : i + 1], X=[[i]]))
    held = record.points.X[:, 0].astype(int).tolist()
    assert len(held) <= 60
    assert held == sorted(held)
    assert {0, *f.argsort()[:10], *range(990, 1000)} <= set(held)
    assert np.array_equal(record.points.F[:, 0], f[held])


def test_a_record_holds_all_given_points_and_its_copies_go_their_own_way():
    record = Record(points(np.arange(100)), capacity=20)
    twin = copy.deepcopy(record)
    record.add(points([5]))
    assert (len(twin.points), len(record.points)) == (100, 101)


def test_only_a_clear_gain_resets_the_incumbents_counts():
    incumbent = Incumbent(points([10]))
    assert not incumbent.offer(points([11, 10 - 1e-9, 3], G=[0, 0, 1]))
    assert (incumbent.value, incumbent.fruitless_evaluations) == (10 - 1e-9, 3)
    assert incumbent.offer(points([9]))
    assert (incumbent.value, incumbent.fruitless_evaluations) == (9, 0)
