"""What release 0.1.0 pickled still opens and works, and its public signatures still hold."""

import importlib
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning, NotFittedError
from sklearn.utils.validation import check_is_fitted

from .released import cases, signatures
from .released.cases import CASES

pytestmark = pytest.mark.filterwarnings("error")

RELEASED = Path(__file__).parent / "released"
EXPECTED = json.loads((RELEASED / "expected.json").read_text(encoding="utf-8"))
SIGNATURES = json.loads((RELEASED / "signatures.json").read_text(encoding="utf-8"))

each_pickle = pytest.mark.parametrize("name", EXPECTED)


def load(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return pickle.loads((RELEASED / f"{name}.pkl").read_bytes())


def assert_released_parameters(estimator, name):
    """The released parameters have their recorded values, and any later ones have their defaults."""
    assert type(estimator) is type(CASES[name].estimator)
    assert cases.parameters(estimator) == cases.parameters(CASES[name].estimator) | EXPECTED[name]["parameters"]


def assert_as_recorded(estimator, name):
    expected, case = EXPECTED[name], CASES[name]
    assert_released_parameters(estimator, name)
    assert cases.attributes(estimator) == expected["attributes"]
    assert cases.results(estimator, case) == expected["results"]
    predictions = cases.predictions(estimator, case)
    assert predictions.keys() == expected["predictions"].keys()
    for method, values in expected["predictions"].items():
        np.testing.assert_allclose(predictions[method], values, rtol=1e-9, atol=1e-12, err_msg=method)


def test_every_case_has_a_pickle_and_a_record():
    assert set(CASES) == set(EXPECTED) == {path.stem for path in RELEASED.glob("*.pkl")}


@each_pickle
def test_pickle_opens_with_the_recorded_attributes_and_results(name):
    assert_as_recorded(load(name), name)


@each_pickle
def test_pickle_can_be_pickled_again(name):
    assert_as_recorded(pickle.loads(pickle.dumps(load(name))), name)


@each_pickle
def test_pickle_can_be_cloned(name):
    copy = clone(load(name))
    assert_released_parameters(copy, name)
    with pytest.raises(NotFittedError):
        check_is_fitted(copy)


@each_pickle
def test_pickle_refits_as_a_new_estimator_does(name):
    """A later solver may choose other rows, so the refit is compared with a new fit and with the released bound."""
    case = CASES[name]
    new = case.fit(clone(case.estimator))
    refitted = case.fit(load(name))
    for estimator in (refitted, case.fit(clone(load(name))), pickle.loads(pickle.dumps(refitted))):
        assert cases.attributes(estimator) == cases.attributes(new)
        assert cases.results(estimator, case) == cases.results(new, case)
        for method, values in cases.predictions(new, case).items():
            np.testing.assert_allclose(getattr(estimator, method)(case.new_rows()), values, rtol=1e-9, atol=1e-12)

    before, after = cases.selector_of(load(name)), cases.selector_of(refitted)
    assert len(after.indices_) == len(before.indices_)
    assert after.quotas_ == before.quotas_
    assert all(low <= after.group_counts_[group] <= high for group, (low, high) in before.quotas_.items())
    # A bound holds for the eligible rows only, and a later release may trim others.
    if before.trim == 0:
        assert 0 < after.diversity_ <= before.upper_bound_ * (1 + 1e-6)
        assert before.diversity_ <= after.upper_bound_ * (1 + 1e-6)


@pytest.mark.parametrize(("module", "path"), [(module, path) for module in SIGNATURES for path in SIGNATURES[module]])
def test_released_signature_holds(module, path):
    released, owner = SIGNATURES[module][path], importlib.import_module(module)
    name, _, member = path.partition(".")
    assert name in owner.__all__
    if member:
        owner, name = getattr(owner, name), member
    assert signatures.kind_of(owner, name) == released["kind"]
    if "parameters" in released:
        assert signatures.breaking_changes(released["parameters"], signatures.parameters_of(getattr(owner, name))) == []


@pytest.mark.parametrize(
    ("later", "is_allowed"),
    [
        pytest.param(lambda a, b=1, *, c, d=None: 0, True, id="unchanged"),
        pytest.param(lambda a, b=1, e=2, *, c, d=None: 0, True, id="optional at the end"),
        pytest.param(lambda a, b=1, *, c, e=None, d=None: 0, True, id="optional keyword"),
        pytest.param(lambda a=None, b=1, *, c=3, d=None: 0, True, id="defaults given"),
        pytest.param(lambda a, e=2, b=1, *, c, d=None: 0, False, id="optional in the middle"),
        pytest.param(lambda a, b=1, *, c, d=None, e: 0, False, id="required keyword"),
        pytest.param(lambda a, b=1, *, c, d=None, **e: 0, False, id="any keywords"),
        pytest.param(lambda a, b=1, *, c: 0, False, id="removed"),
        pytest.param(lambda e, b=1, *, c, d=None: 0, False, id="renamed"),
        pytest.param(lambda b=1, a=0, *, c, d=None: 0, False, id="positions swapped"),
        pytest.param(lambda a, b=1, *, d=None, c: 0, False, id="keywords swapped"),
        pytest.param(lambda a, b=2, *, c, d=None: 0, False, id="default changed"),
        pytest.param(lambda a, b=1.0, *, c, d=None: 0, False, id="default of another type"),
        pytest.param(lambda a, b=1, *, c, d: 0, False, id="default removed"),
        pytest.param(lambda a, *, b=1, c, d=None: 0, False, id="made keyword-only"),
        pytest.param(lambda a, /, b=1, *, c, d=None: 0, False, id="made positional-only"),
        pytest.param(lambda a, b=1, c=0, *, d=None: 0, False, id="made positional"),
    ],
)
def test_only_compatible_changes_of_a_signature_pass(later, is_allowed):
    released = signatures.parameters_of(lambda a, b=1, *, c, d=None: 0)
    assert (signatures.breaking_changes(released, signatures.parameters_of(later)) == []) is is_allowed
