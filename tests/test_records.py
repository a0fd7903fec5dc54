"""The classes that put off their work behave as the dataclasses that release 1.0 had."""

import copy
import dataclasses
import inspect
import pickle

import pytest

import caching_cli as api
from caching_cli import records


def classes(module):
    @module.dataclass(frozen=True)
    class Base:
        first: int
        second: int = 2
        unseen: int = module.field(default=3, compare=False, repr=False)

    @module.dataclass(frozen=True, kw_only=True)
    class Child(Base):
        second: int = module.field()
        last: int

    return Base, Child


def outcome(call):
    try:
        return repr(call()).replace("classes.<locals>.", "")
    except (TypeError, dataclasses.FrozenInstanceError) as error:
        return type(error)


@pytest.mark.parametrize(
    "use",
    [
        lambda base, _: (base(1), base(1, 5, 6).unseen, vars(base(second=7, first=0))),
        lambda base, _: base(),
        lambda base, _: base(1, 2, 3, 4),
        lambda base, _: base(1, first=1),
        lambda base, _: base(1, other=1),
        lambda base, _: setattr(base(1), "first", 2),
        lambda base, _: setattr(base(1), "other", 2),
        lambda base, _: delattr(base(1), "first"),
        lambda base, _: setattr(type("Mine", (base,), {})(1), "other", 2),
        lambda base, _: (
            base(1) == base(1, 2, 9),
            base(1) != base(2),
            hash(base(1)) == hash((1, 2)),
        ),
        lambda base, _: dataclasses.replace(base(1), second=4),
        lambda base, _: dataclasses.make_dataclass(
            "Mine", [("more", int, 0)], bases=(base,), frozen=True
        )(1),
        lambda base, child: (base(1) == child(1, second=2, last=0), child.__match_args__),
        lambda _, child: child(1, last=0),
        lambda _, child: dataclasses.asdict(child(1, 8, second=2, last=0)),
        lambda _, child: inspect.signature(child),
    ],
)
def test_each_use_gives_what_a_real_dataclass_gives(use):
    ours, real = (outcome(lambda m=module: use(*classes(m))) for module in (records, dataclasses))
    assert ours == real


def test_results_can_be_copied_pickled_and_taken_apart():
    best = api.optimize(api.System(4, 0.8), 1)
    assert pickle.loads(pickle.dumps(best)) == copy.deepcopy(best) == best
    assert dataclasses.asdict(best)["system"]["popularity"]["weights"] == (4, 1)
    assert dataclasses.replace(best, rate=0).rate == 0
