"""The examples in the docstrings, the guide and the README run, and give what they show."""

import doctest
import re
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import skfmmd.plot

ROOT = Path(__file__).parents[1]
MODULES = ["_selector", "_sampler", "_subset_estimator", "_split", "_diversity", "plot"]
PAGES = sorted(path.name for path in (ROOT / "docs").glob("*.md") if ">>>" in path.read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _offscreen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    result = doctest.testmod(sys.modules[f"{skfmmd.__name__}.{name}"])
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("name", PAGES)
def test_guide(name):
    assert doctest.testfile(str(ROOT / "docs" / name), module_relative=False, encoding="utf-8").failed == 0


def test_readme():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(code, names := {})
    assert names["sample"].sex.value_counts().tolist() == [10, 10]
