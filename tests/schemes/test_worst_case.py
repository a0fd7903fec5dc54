import math
from fractions import Fraction as F
from itertools import permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import caching_cli as api
from caching_cli.schemes import scheme as schemes
from tests.model.arrays import naive
from tests.support import make_files

# K, N, M, and the rates of aligned, man and coded.
KNOWN = [
    (2, 2, "1/2", "5/4", "5/4", "1"),
    (3, 2, "1/3", "3/2", "3/2", "4/3"),
    (4, 4, "1/4", "27/8", "27/8", "3"),
    (11, 5, "5/22", "95/22", "9/2", "45/11"),
    (30, 30, "10", "20/11", "20/11", "20/11"),
    (10, 2, "1/5", "17/10", "37/21", "18/11"),
    (10, 2, "0", "2", "2", "2"),
]
PLACED = [name for name in api.SCHEMES if name not in ("coded", "mds")]
twelfths = st.integers(0, 12).map(lambda top: F(top, 12))


def worst(system, memory=None, **options):
    return api.rate(system, memory, worst_case=True, **options)


def largest_rate(system, placement, scheme):
    demands = product(range(1, system.files + 1), repeat=system.users)
    return max(
        api.rate(system, allocation=placement, scheme=scheme, demand=d).rate for d in demands
    )


@st.composite
def systems(draw, users=3, files=4):
    count = draw(st.integers(1, files))
    sizes = st.lists(st.sampled_from((3, 1, 2, 7, 0)), min_size=count, max_size=count)
    return api.System(draw(st.integers(1, users)), "zipf:0.7", draw(st.none() | sizes), files=count)


@pytest.mark.parametrize(("users", "files", "memory", "aligned", "man", "coded"), KNOWN)
def test_published_rates(users, files, memory, aligned, man, coded):
    system = api.System(users, "zipf:0.8", files=files)
    rates = {
        name: worst(system, memory, scheme=name).rate_exact
        for name in ("aligned", "uniform", "man", "coded")
    }
    assert rates == {"aligned": F(aligned), "uniform": F(aligned), "man": F(man), "coded": F(coded)}
    assert api.converse(system, memory, worst_case=True).rate_exact == F(aligned)
    assert api.rate(api.System(users, files=files), memory, scheme="man").rate_exact == F(man)


@settings(max_examples=30)
@given(systems(), twelfths)
def test_each_scheme_states_its_largest_rate_and_no_bound_passes_it(system, share):
    memory = share * system.library_size
    bound = api.converse(system, memory, worst_case=True).rate
    cut = api.converse(system, memory, worst_case=True, any_placement=True).rate
    found = {name: worst(system, memory, scheme=name) for name in PLACED}
    for name, each in found.items():
        assert each.rate == pytest.approx(largest_rate(system, each.placement, name), abs=1e-9), (
            name
        )
        assert max(bound, cut) <= each.rate + 1e-9, name
        assert system.memory_of(each.allocation) == memory
        assert name == "arrays" or found["aligned"].rate <= each.rate + 1e-9, name
    if system.files <= 2 or system.has_equal_sizes:
        assert (found["aligned"].rate, found["aligned"].method) == (bound, "exact")


@settings(max_examples=30)
@given(st.data(), systems())
def test_at_any_placement_and_past_the_demands_that_can_be_tried(data, system):
    copies = [data.draw(twelfths) * system.users for _ in range(system.files)]
    levels = st.lists(st.integers(0, system.users), min_size=system.files, max_size=system.files)
    per_user = api.UserPlacement([data.draw(levels) for _ in range(system.users)])
    array = api.ArrayPlacement.all_coded(
        system.users, data.draw(st.sampled_from(naive.SMALL))[0], system.files
    )
    cases = [(copies, name) for name in ("aligned", "cutoff", "separate", "man", "mccs", "unicast")]
    cases += [(per_user, "aligned"), (per_user, "separate"), (array, "arrays"), (array, "separate")]
    for placement, name in cases:
        largest, found = (
            largest_rate(system, placement, name),
            worst(system, allocation=placement, scheme=name),
        )
        assert (found.rate, found.method) == (pytest.approx(largest, abs=1e-9), "exact"), name
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(schemes, "_MOST_DEMANDS", 0)
            ceiling = worst(system, allocation=placement, scheme=name)
        assert ceiling.rate >= largest - 1e-9, name
        assert ceiling.method == "upper-bound" or ceiling.rate == pytest.approx(largest), name


@given(st.data(), systems(users=4, files=5))
def test_the_converse_at_an_allocation_is_the_best_order_of_the_best_set(data, system):
    users, levels = system.users, [data.draw(st.integers(0, system.users)) for _ in system.sizes]
    best = max(
        sum(
            system.sizes[n] * math.comb(users - i, levels[n]) / math.comb(users, levels[n])
            for i, n in enumerate(order, 1)
        )
        for order in permutations(range(system.files), min(users, system.files))
    )
    assert api.converse(system, allocation=levels, worst_case=True).rate == pytest.approx(best)


@pytest.mark.parametrize(("users", "files"), [(1, 1), (2, 2), (3, 2), (7, 3), (3, 7), (9, 9)])
def test_coded_lies_between_the_cut_set_bound_and_uncoded_placement(users, files):
    system = api.System(users, files=files)
    for memory in (F(files * step, 40) for step in range(41)):
        coded = worst(system, memory, scheme="coded", converse=True)
        cut = max(0, *(s - s * memory / (files // s) for s in range(1, min(files, users) + 1)))
        assert (coded.bound.rate_exact, coded.bound.method) == (cut, "cut-set")
        assert cut <= coded.rate_exact <= worst(system, memory).rate_exact


def test_many_unequal_files_are_bounded_closely():
    system = api.System(12, None, [30 + n * 37 % 70 for n in range(200)])
    best = api.optimize(system, "20%", worst_case=True)
    assert (best.method, best.converse_method) == ("upper-bound", "relaxed")
    assert 0 <= best.gap < 0.15


def test_a_worst_case_plan_places_and_keeps_its_rate(caching, folder):
    paths = " ".join(map(str, make_files(folder, 60_000, 60_000, 60_000)))
    plan = caching("optimize -K 4 -p 20,2,1 -M 3/4 --worst-case --format json")
    (folder / "plan").write_text(plan.out)
    assert caching(f"place {paths} --plan plan -o store").code == 0
    sent = api.deliver("store", [1, 2, 3, 1], "message")
    assert sent.rate == plan.rows[0]["rate"] == 1.5 == pytest.approx(sent.measured_rate, abs=0.02)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rate -K 3 -M 1 --scheme coded", "--worst-case"),
        ("rate -K 3 -t 1,1 --scheme coded --worst-case", "at a memory"),
        ("rate -K 3 -M 1 --sizes 2,1 --scheme coded --worst-case", "equal size"),
        ("converse -K 3 -M 1 --any-placement", "--worst-case"),
        ("rate -K 3 -M 1 --worst-case -d 1,1,2", "leave out --demand"),
        ("simulate -K 3 -M 1 --scheme unicast", "rates only"),
    ],
)
def test_what_has_no_such_rate_is_refused(caching, line, cause):
    caching(line).check_error(2, cause)


def test_unicast_sends_every_request():
    system = api.System(10, [2, 1, 1], active="1/2")
    assert api.rate(system, 1, scheme="unicast").rate_exact == F(10, 4)
    assert api.rate(system, 1, scheme="unicast", demand=[1, 2, 2, 3] + [0] * 6).rate == 3
