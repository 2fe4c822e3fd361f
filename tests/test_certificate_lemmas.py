"""The paper's lemmas, as properties of the steps that implement them."""

import math
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from skfmmd._certificate import complete_search
from skfmmd._certificate.atoms import Atoms, single_atom
from skfmmd._certificate.close_pairs import ClosePairs
from skfmmd._certificate.complete_search import find_certificate
from skfmmd._certificate.exact_quotas import grow_tree, is_trapped, tree_sizes
from skfmmd._certificate.kernel import addition_types, cut_types, exact_kernel, general_kernel
from skfmmd._certificate.nets import Nets
from skfmmd._certificate.one_guess import feasible_start
from skfmmd._certificate.potential import Selection
from skfmmd._certificate.work_cap import Budget
from skfmmd._problem.feasibility import quota_constraints
from skfmmd._runtime import Run

from .brute_force import KINDS, Instance, mixed_instance, random_instance
from .built_instances import NONE, RADIUS, doubling_tree, from_close_pairs, planted

GROUPED = ("exact", "ranges", "overlapping")


def select(instance, rows):
    problem = instance.problem
    return Selection(problem, ClosePairs(problem.space, RADIUS, Budget(math.inf), Run()), np.array(rows))


def search(selection, bad, **options):
    return find_certificate(selection, bad, Budget(math.inf), Run(), **options)


def bad_rows(instance, rows):
    return {row for pair in combinations(rows, 2) if instance.distances[pair] < RADIUS for row in pair}


def subsets(items):
    return (set(subset) for size in range(len(items) + 1) for subset in combinations(items, size))


def blockers(instance, chosen, bad, row):
    return {other for other in chosen if other != bad and instance.distances[row, other] < RADIUS}


def is_certificate(instance, chosen, bad, after, share_blockers=False):
    """Definitions 3.2 and 4.2, for the exchange that leads from `chosen` to `after`."""
    added = set(after) - set(chosen)
    blocking = [row for addition in added for row in blockers(instance, chosen, bad, addition)]
    compatible = not bad_rows(instance, added) and (share_blockers or len(blocking) == len(set(blocking)))
    return compatible and set(after).isdisjoint([bad, *blocking]) and instance.is_feasible(list(after))


def after_exchange(chosen, exchange):
    return (set(chosen) - set(exchange.removed.tolist())) | set(exchange.added.tolist())


@cache
def bad_states(kind, count=25):
    """(instance, a feasible selection, one of its bad rows), for planted instances."""
    states, rng = [], np.random.default_rng(0)
    for seed in range(1000):
        instance = planted(seed, kind)
        chosen = rng.choice(instance.selections).tolist()
        states += [(instance, chosen, bad) for bad in sorted(bad_rows(instance, chosen))]
        if len(states) >= count:
            break
    return states


@pytest.mark.parametrize("kind", KINDS)
def test_nets_are_separated_cover_the_rows_and_keep_a_third_of_the_optimum(kind):
    """Lemma 2.1."""
    for seed in range(25):
        instance = random_instance(seed, kind, clusters=seed % 2 == 0)
        problem, guess = instance.problem, instance.optimum
        net = Nets(problem, Run()).at(guess)
        for profile, rows in enumerate(problem.profile_rows):
            kept = np.intersect1d(rows, net.rows)
            assert instance.diversity(kept) >= guess / 3
            if net.needs_cover[profile]:
                assert instance.distances[np.ix_(rows, kept)].min(axis=1).max() <= net.cover * (1 + 1e-9)
            else:
                assert len(kept) in (0, 2 * problem.k)
        inside = instance.selections[np.isin(instance.selections, net.rows).all(axis=1)]
        assert net.cover < guess / 3 * 1.00001
        assert max(map(instance.diversity, inside)) > guess / 3 * 0.9999


def test_nets_are_nested_and_cut_at_2k_rows():
    nets = Nets(random_instance(0, "none", n_rows=500, k=20).problem, Run())
    coarse, fine = nets.at(6.0), nets.at(1e-3)
    assert len(coarse.rows) < len(fine.rows) == 40
    assert coarse.rows.tolist() == fine.rows[: len(coarse.rows)].tolist()
    assert coarse.needs_cover.all() and not fine.needs_cover.any()


@pytest.mark.parametrize("kind", GROUPED)
@pytest.mark.parametrize("find", [grow_tree, single_atom, search])
def test_a_certificate_keeps_the_quotas_and_lowers_the_potential(kind, find):
    """Section 2.2, and Lemmas 3.3 and 4.3."""
    n_found = 0
    for instance, chosen, bad in bad_states(kind):
        selection = select(instance, chosen)
        if exchange := find(selection, bad):
            n_found += 1
            selection.apply(exchange)
            after = selection.rows.tolist()
            assert is_certificate(instance, chosen, bad, after)
            assert bad_rows(instance, after) <= bad_rows(instance, chosen) - {bad}
            assert bad_rows(instance, after) == {row for row in after if selection.partner(row) is not None}
    assert n_found >= 5


@pytest.mark.parametrize("kind", GROUPED)
@pytest.mark.parametrize("way", ["whole", "in stages", "sharing blockers"])
def test_the_complete_search_finds_a_certificate_exactly_when_there_is_one(kind, way, monkeypatch):
    """Lemmas 3.5 and 4.7."""
    if way == "in stages":
        monkeypatch.setattr(complete_search, "SHORTLIST", 1)
        monkeypatch.setattr(complete_search, "EAGER_WORK", 0)
    share, answers = way == "sharing blockers", set()
    for instance, chosen, bad in bad_states(kind, 60):
        exists = any(is_certificate(instance, chosen, bad, after, share) for after in instance.selections.tolist())
        exchange = search(select(instance, chosen), bad, share_blockers=share)
        assert (exchange is not None) == exists
        assert not exists or is_certificate(instance, chosen, bad, after_exchange(chosen, exchange), share)
        answers.add(exists)
    assert answers == {True, False}


def test_a_bad_row_outside_a_separated_selection_has_a_short_tree():
    """Lemma 3.4, with three colours."""
    states = [state for state in bad_states("exact", 60) if state[2] not in state[0].start]
    assert len(states) > 20
    for instance, chosen, bad in states:
        selection = select(instance, chosen)
        assert len(grow_tree(selection, bad, tree_sizes(Atoms.of(selection, bad))).added) <= 2 ** (3 - 1)


@pytest.mark.parametrize("n_colours", [1, 2, 3, 5, 7])
def test_a_certificate_can_need_two_to_the_m_minus_one_additions(n_colours):
    instance = doubling_tree(n_colours)
    selection = select(instance, instance.start)
    sizes = tree_sizes(Atoms.of(selection, 0))
    assert (
        sizes[2] == len(search(selection, 0).added) == len(grow_tree(selection, 0, sizes).added) == 2 ** (n_colours - 1)
    )
    assert search(selection, 1) is None


def test_both_ends_of_a_bad_pair_can_lack_a_certificate():
    # Either end needs rows of colours 2 and 3 next, and their only candidates, rows 8 and 9, are close.
    colours = [0, 1, 0, 2, 3, 1, 2, 3, 2, 3]
    pairs = [(0, 1), (2, 3), (2, 4), (5, 6), (5, 7)]
    for extra, expected in (([], True), ([(8, 9)], False)):
        instance = from_close_pairs(colours, pairs + extra, [0, 1, 3, 4, 6, 7])
        selection = select(instance, instance.start)
        for bad in (0, 1):
            assert not is_trapped(selection, Atoms.of(selection, bad))
            assert (search(selection, bad) is not None) == expected


def sign_compatible_parts(vectors, atoms, total):
    """Split `atoms` into parts with the signs of `total` for as long as that is possible (Lemma 4.5)."""

    def is_compatible(part):
        change = sum(vectors[atom] for atom in part)
        return ((change == 0) | (change * total > 0)).all()

    for part in subsets(sorted(atoms)):
        if part and part != atoms and is_compatible(part) and is_compatible(atoms - part):
            return sign_compatible_parts(vectors, part, total) + sign_compatible_parts(vectors, atoms - part, total)
    return [atoms]


@pytest.mark.parametrize("kind", ["ranges", "overlapping"])
def test_a_few_sign_compatible_parts_of_the_whole_exchange_are_a_certificate(kind):
    """Lemmas 4.5 and 4.6, on the code's own atom vectors."""
    n_split = 0
    for instance, chosen, bad in bad_states(kind, 60):
        problem, hidden = instance.problem, set(instance.start.tolist())
        if bad in hidden:
            continue
        atoms, weights = Atoms.of(select(instance, chosen), bad), quota_constraints(problem.quotas)[0].T.tocsr()
        weight = weights.toarray()[problem.profile]
        vectors = dict(zip(atoms.additions.tolist(), addition_types(atoms, weights)[1].toarray(), strict=True))
        vectors |= {row: -weight[row] for row in atoms.deletions.tolist()}
        removes = {row: {row} if row in chosen else blockers(instance, chosen, bad, row) for row in vectors}
        additions = hidden - set(chosen)
        whole = additions | (set(chosen) - hidden - {bad}).difference(*(removes[row] for row in additions))
        total = sum(vectors[atom] for atom in whole)
        assert (total == weight[list(hidden)].sum(axis=0) - weight[chosen].sum(axis=0) + weight[bad]).all()
        assert max(abs(vector).max() for vector in vectors.values()) <= problem.quotas.n_profiles

        parts = sign_compatible_parts(vectors, whole, total)
        n_split += len(parts) > 1
        changes = [sum(vectors[atom] for atom in part) for part in parts]
        (main,) = [i for i, change in enumerate(changes) if change[0]]
        counts = (weight[chosen].sum(axis=0) - weight[bad] + changes[main])[1:]
        short = np.flatnonzero(counts < problem.quotas.low)
        used = parts[main].union(*(parts[np.argmax([change[1 + group] for change in changes])] for group in short))
        after = (set(chosen) - {bad}).difference(*(removes[atom] for atom in used)) | (used & additions)
        assert is_certificate(instance, chosen, bad, after)
    assert n_split > 5


@pytest.mark.parametrize("seed", range(5))
def test_zero_sum_vectors_have_an_order_with_small_partial_sums(seed):
    """Lemma 4.4, in two dimensions with entries up to 2. Equal vectors in a row would overshoot."""
    rng = np.random.default_rng(seed)
    vectors, copies = np.array([[2, rng.integers(-2, 3)], [rng.integers(-2, 3), -2]]), rng.integers(3, 8, 2)
    total = copies @ vectors
    vectors, copies = np.vstack([vectors, -np.diag(np.sign(total))]), np.append(copies, abs(total))
    prefixes = np.zeros((1, 4), dtype=int)
    for _ in range(copies.sum()):
        longer = np.unique((prefixes[:, None] + np.eye(4, dtype=int)).reshape(-1, 4), axis=0)
        prefixes = longer[(longer <= copies).all(axis=1) & (abs(longer @ vectors) <= 2 * 2).all(axis=1)]
    assert prefixes.tolist() == [copies.tolist()]


def long_net(seed, quotas, n_places):
    """Two colours that share most places. The start has two rows at place 0, and one at each of a few more."""
    rng = np.random.default_rng(seed)
    place, groups = np.divmod(np.arange(2 * n_places), 2)
    X = 100.0 * place + groups * np.where(place < 5, 1.0, rng.choice([1.0, 50.0], len(place)))
    return Instance(X[:, None], "euclidean", groups, quotas, 6, NONE, np.array([0, 1, 2, 5, 6, 9]))


@pytest.mark.parametrize(
    ("kernel", "quotas", "limit"),
    [(exact_kernel, {0: 3, 1: 3}, 2 * 2), (general_kernel, {0: (2, 4), 1: (2, 4)}, 12 * 5)],
)
def test_the_kernel_does_not_grow_with_the_net(kernel, quotas, limit):
    """Lemmas 3.5 and 4.7: per colour, `limit` unblocked candidates and the two blocked ones remain."""
    for n_places in (100, 1000):
        instance = long_net(n_places, quotas, n_places)
        selection = select(instance, instance.start)
        assert len(kernel(Atoms.of(selection, 0)).additions) == 2 * (limit + 2)
        assert is_certificate(instance, instance.start, 0, after_exchange(instance.start, search(selection, 0)))


def test_the_kernel_keeps_a_rare_type_behind_a_common_one():
    # Many candidates of colour 0 are blocked by colour 1, which has none. The last is blocked by colour 2.
    colours, pairs = [0, 1, *[0, 1] * 40, 0, 2, 2], [(row, row + 1) for row in range(0, 84, 2)]
    instance = from_close_pairs(colours, pairs, [0, *range(1, 84, 2)])
    selection = select(instance, instance.start)
    kept = exact_kernel(Atoms.of(selection, 0)).additions
    assert len(kept) == 4 * 5 + 2 and kept[-2:].tolist() == search(selection, 0).added.tolist() == [82, 84]


def test_cutting_types_keeps_the_first_atoms_of_every_type():
    for instance, chosen, bad in bad_states("overlapping"):
        problem = instance.problem
        weights = quota_constraints(problem.quotas)[0].T.tocsr()
        weight, first = weights.toarray()[problem.profile], {}
        for row in sorted(set(range(problem.n_rows)) - {bad}):
            lost = () if row in chosen else weight[list(blockers(instance, chosen, bad, row))].sum(axis=0)
            first.setdefault((problem.profile[row], *lost), row)
        kept = cut_types(Atoms.of(select(instance, chosen), bad), weights, 1)
        assert {*kept.additions, *kept.deletions} == set(first.values())


@pytest.mark.parametrize("kind", GROUPED)
def test_a_feasible_start_is_found_exactly_when_there_is_one(kind):
    """Lemma 4.8, on random parts of the rows."""
    rng, answers = np.random.default_rng(0), set()
    for seed in range(30):
        instance = mixed_instance(seed, kind, include=False)
        rows = np.flatnonzero(rng.random(len(instance.X)) < 0.6)
        exists = bool(np.isin(instance.selections, rows).all(axis=1).any())
        start = feasible_start(instance.problem.restrict(rows), None, Budget(), Run())
        assert instance.is_feasible(rows[start]) if exists else start is None
        answers.add(exists)
    assert answers == {True, False}
