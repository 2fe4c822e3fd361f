"""Each reduction keeps the optimum, and the searches agree with enumeration and with SciPy's integer solver."""

from itertools import islice

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from skfmmd._bounds import attempt, cells, nested_search, relaxations
from skfmmd._bounds.bits import pack, unpack
from skfmmd._bounds.bitset_graph import BitsetGraph
from skfmmd._bounds.dominance import Reduction
from skfmmd._bounds.nested_search import NestedSearch
from skfmmd._bounds.portfolio import Portfolio
from skfmmd._bounds.prover import Prover
from skfmmd._problem import Bracket
from skfmmd._runtime import Run
from skfmmd._runtime.integer_program import Verdict

from .brute_force import mixed_instance
from .test_bounds import N_SEEDS, line


def thresholds(instance):
    """Values between the distances: just below and above the optimum, and one well below."""
    values = np.unique(instance.distances)
    values = values[np.diff(values, append=np.inf) > 1e-5 * values]
    between = (values[1:] + values[:-1]) / 2
    at = np.searchsorted(between, instance.optimum)
    return between[[index for index in {at // 2, at - 1, at} if 0 <= index < len(between)]]


def cases(**fixed):
    """Instances, thresholds, and all the selections that beat each."""
    for seed in range(N_SEEDS):
        instance = mixed_instance(seed, **fixed)
        diversities = instance._diversities(instance.selections)
        for threshold in thresholds(instance):
            yield instance, threshold, instance.selections[diversities > threshold]


def graph_of(instance, threshold):
    return BitsetGraph(pack(instance.distances <= threshold), instance.problem.profile, instance.problem.quotas)


@pytest.mark.parametrize("size", [0, 1, 63, 64, 65, 130])
def test_sets_survive_packing(size):
    flags = np.random.default_rng(size).random((3, size)) < 0.5
    np.testing.assert_array_equal(unpack(pack(flags), size), flags)


def test_dominance_keeps_a_solution():
    dropped = 0
    for instance, threshold, solutions in cases(include=False):
        graph = graph_of(instance, threshold)
        reduction = Reduction(graph, graph.members[0], Run())
        assert np.isin(solutions, reduction.vertices).all(axis=1).any() == (len(solutions) > 0)
        dropped += graph.size - reduction.core.size
    assert dropped > N_SEEDS


@pytest.mark.parametrize("patience", [0, 1e9])
def test_a_search_refutes_only_vertices_that_are_in_no_solution(monkeypatch, patience):
    monkeypatch.setattr(nested_search, "PATIENCE", patience)
    for instance, threshold, solutions in cases(include=False):
        graph = graph_of(instance, threshold)
        portfolio = Portfolio(graph, graph.members[0], np.zeros(0, dtype=np.intp), None, Run())
        while (verdict := portfolio.advance(1, Run())) is Verdict.UNKNOWN:
            assert not np.isin(portfolio.refuted, solutions).any()
        assert (verdict is Verdict.FOUND) == (len(solutions) > 0)
        assert verdict is Verdict.IMPOSSIBLE or sorted(portfolio.solution) in solutions.tolist()


def test_cells_conflict_only_if_all_their_rows_do(monkeypatch):
    monkeypatch.setattr(cells, "MOST_PLAIN_ROWS", 0)
    merged = 0
    for instance, threshold, _ in cases(non_metric=False, include=False, n_rows=14):
        if (whole := relaxations.remainder(Bracket(instance.problem, instance.start), Run())) is None:
            continue
        partition = cells.Cells(whole)
        partition.aim(threshold)
        while len(wide := partition.too_wide()):
            partition.split(wide, 2)
        while not partition.is_linked:
            partition.link_some()
        members = [whole.rows[own] for own in partition._rows]
        assert sorted(np.concatenate(members)) == whole.rows.tolist()
        assert partition.least_limit() <= threshold
        for first, second in np.argwhere(unpack(partition.graph()[0].conflicts, len(partition))):
            farthest = instance.distances[np.ix_(members[first], members[second])].max()
            assert farthest <= partition.least_limit() * (1 + 1e-12)
        merged += len(whole.rows) - len(partition)
    assert merged > N_SEEDS


def test_a_proof_claims_no_less_than_the_width_of_its_cells(monkeypatch):
    """Two cells without a conflict show that three rows do not fit, but only beyond the cells' own width."""
    monkeypatch.setattr(cells, "MOST_PLAIN_ROWS", 0)
    monkeypatch.setattr(attempt, "COARSE_PIECES", 2)
    bracket = Bracket(line([0, 1, 2, 100], 3), np.array([0, 1, 3]))
    prover = Prover(relaxations.remainder(bracket, Run()), [], None)
    prover.aim(50.0)
    assert prover.advance(np.inf, Run()).bound == pytest.approx(2)


def test_every_selection_holds_a_solution_of_each_part(monkeypatch):
    monkeypatch.setattr(relaxations, "MOST_UNDIVIDED_ROWS", 0)
    n_parts = 0
    for seed in range(N_SEEDS):
        instance = mixed_instance(seed)
        bracket = Bracket(instance.problem, instance.start)
        if (whole := relaxations.remainder(bracket, Run())) is not None:
            for part in [whole, *relaxations.likely_parts(bracket, whole, 10)]:
                n_parts += part is not whole
                for selection in islice(instance.selections, 20):
                    counts = np.bincount(part.profile[part.positions(selection)], minlength=part.quotas.n_profiles)
                    assert counts.sum() >= part.quotas.k
                    assert (part.quotas.group_counts(counts) >= part.quotas.low).all()
    assert n_parts > N_SEEDS / 2


def highs_finds_a_selection(instance, threshold):
    """One constraint for each close pair, and none of the package's code."""
    size = len(instance.X)
    pairs = np.argwhere(np.triu(instance.distances <= threshold, 1))
    edges = sparse.csr_array((np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)), (len(pairs), size))
    member, low, high = instance._limits
    quotas = LinearConstraint(np.vstack([np.ones(size), member.T]), [instance.k, *low], [instance.k, *high])
    result = milp(
        np.zeros(size),
        integrality=np.ones(size),
        bounds=Bounds(np.isin(np.arange(size), instance.include), 1),
        constraints=[LinearConstraint(edges, 0, 1), quotas],
        options={"presolve": False},
    )
    assert result.status in (0, 2)
    return result.status == 0


@pytest.mark.parametrize("seed", range(max(4, N_SEEDS // 15)))
def test_graphs_of_several_words_agree_with_highs(monkeypatch, seed):
    """One prover goes up and down the thresholds, so that it reuses and forgets what it has refuted."""
    monkeypatch.setattr(cells, "MOST_PLAIN_ROWS", 0)
    monkeypatch.setattr(attempt, "COARSE_PIECES", 3)
    monkeypatch.setattr(relaxations, "MOST_UNDIVIDED_ROWS", 0)
    monkeypatch.setattr(nested_search, "PATIENCE", 1e-3)
    instance = mixed_instance(seed, n_rows=80, k=10)
    bracket = Bracket(instance.problem, instance.start)
    if (whole := relaxations.remainder(bracket, Run())) is not None:
        prover = Prover(whole, relaxations.likely_parts(bracket, whole, 10), np.random.default_rng(seed))
        bracket.tighten(instance.distances.max())
        for turn in range(1000):
            if not bracket.is_closed:
                prover.aim((bracket.diversity + bracket.bound) / 2 if turn % 2 else bracket.diversity)
                prover.advance(np.inf, Run()).report(bracket)
    assert bracket.is_closed
    assert instance.is_feasible(bracket.rows)
    assert not highs_finds_a_selection(instance, bracket.diversity * (1 + 1e-9))


def test_a_graph_without_vertices_has_no_solution():
    graph = graph_of(mixed_instance(0), 0.0)
    core = Reduction(graph, 0 * graph.members[0], Run()).core
    assert NestedSearch(core).advance(1e6, Run()) is Verdict.IMPOSSIBLE
