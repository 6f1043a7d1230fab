"""A conditional variable is active as declared, and otherwise holds one valid value."""

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_ext import Conditional, LogReal, Ordinal, Permutation
from pymoo_ext.core.space import SearchSpace

UNIT = Real(bounds=(0, 1))


def space_of(**variables):
    return SearchSpace(Problem(vars=variables), is_open=True)


@pytest.mark.parametrize(
    ("kind", "default", "fixed"),
    [
        (Real(bounds=(1, 4)), None, 2.5),
        (Real(bounds=(0, 4)), 0, 0),
        (LogReal(bounds=(1, 100)), None, 10),
        (Integer(bounds=(2, 7)), None, 4),
        (Binary(), None, False),
        (Choice(options=[30, 10, 20]), None, 30),
        (Ordinal(["s", "m", "l"]), "m", "m"),
        (Permutation(list("abc")), None, list("abc")),
        (Permutation(list("abc")), list("cab"), list("cab")),
    ],
)
def test_every_kind_varies_only_while_it_is_active(kind, default, fixed):
    space = space_of(v=Conditional(kind, {"on": True}, default), on=Binary())
    points = space.decode(space.sample(40, np.random.default_rng(1)))
    assert all(x["v"] == fixed for x in points if not x["on"])
    assert len({str(x["v"]) for x in points if x["on"]}) > 1
    assert not hasattr(kind, "when")


def test_conditions_nest_and_combine():
    space = space_of(
        degree=Conditional(Conditional(UNIT, {"kernel": ["poly", "cubic"]}), {"n": range(2, 99)}),
        kernel=Conditional(Choice(options=["poly", "rbf", "cubic"]), {"model": (8, 8)}),
        model=Choice(options=[(8, 8), (16,)]),
        n=Integer(bounds=(1, 3)),
    )
    X = space.sample(100, np.random.default_rng(1))
    for row, x in zip(X, space.decode(X), strict=True):
        has_kernel = x["model"] == (8, 8)
        has_degree = has_kernel and x["kernel"] != "rbf" and x["n"] > 1
        assert space.unused(row) == ["degree"] * (not has_degree) + ["kernel"] * (not has_kernel)
        assert np.array_equal(space.encode([space.shown(x)])[0], row)


def test_nested_conditions_that_contradict_each_other_are_refused():
    def nested(**when):
        return space_of(
            n=Integer(bounds=(1, 3)),
            low=Conditional(Binary(), {"n": [1, 2]}),
            high=Conditional(Binary(), {"n": [2, 3]}),
            deep=Conditional(Binary(), {"low": True}),
            v=Conditional(UNIT, when),
        )

    assert nested(deep=True, high=True, n=2).unused(np.array([2, 1, 1, 1, 0.5])) == []
    for when in ({"low": True, "n": 3}, {"deep": True, "n": 3}, {"deep": True, "low": False}):
        with pytest.raises(ValueError, match=r"condition of v cannot hold: it needs (low|deep)"):
            nested(**when)


def test_an_inactive_variable_needs_no_value_and_an_active_one_does():
    space = space_of(on=Binary(), v=Conditional(UNIT, {"on": True}))
    points = [{"on": False}, {"on": False, "v": None}, {"on": False, "v": 0.9}]
    assert space.encode(points).tolist() == [[0, 0.5]] * 3
    with pytest.raises(ValueError, match="v is active"):
        space.encode([{"on": True}])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((UNIT, {"modle": "svm"}), "Did you mean 'model'"),
        ((UNIT, {"model": "SVM"}), "'SVM' is not an option"),
        ((UNIT, {"model": []}), "lists no value"),
        ((UNIT, {"n": 7}), "7 is not a value"),
        ((UNIT, {"n": 1.5}), "1.5 is not a value"),
        ((UNIT, {"real": 0.5}), "real is a Real"),
        ((UNIT, {"v": 1}), "depend on themselves"),
        ((UNIT, {"n": 1}, 2), "2 is not a value of variable v"),
        ((UNIT, "model == 'svm'"), "must be a dict"),
        (((0, 1), {"n": 1}), "takes a variable"),
        ((Real(bounds=(0, None)), {"n": 1}), "finite"),
        ((Conditional(UNIT, {"n": 2}), {"n": 1}), "already"),
    ],
)
def test_slips_are_named(arguments, said):
    with pytest.raises((TypeError, ValueError), match=said):
        v = Conditional(*arguments)
        space_of(model=Choice(options=["svm", "net"]), n=Integer(bounds=(1, 3)), real=UNIT, v=v)
