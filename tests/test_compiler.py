"""Kernels work with a damaged cache, with none, on a numba that has changed, and with no compiler at all."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import ir

from skfmmd._distances import vectors
from skfmmd._runtime import compiler, kernel
from skfmmd._runtime.interpreter import interpreted

from .small_fits import results, results_in_subprocess

needs_jit = pytest.mark.skipif(compiler.IS_INTERPRETED, reason="NUMBA_DISABLE_JIT is set.")


def double(x):
    return 2 * x


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    """Holds the cache of `double`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert new_kernel()(21) == 42
    return tmp_path


def new_kernel():
    """As a new process would make it."""
    return kernel(type(double)(double.__code__, {"__name__": __name__}))


@needs_jit
@pytest.mark.parametrize("kept", [0, 0.5], ids=["empty", "cut"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_compiled_again_and_mended(cache_folder, suffix, kept):
    (path,) = cache_folder.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    compiled, loaded = new_kernel(), new_kernel()
    assert compiled(21) == loaded(21) == 42
    assert (len(compiled.stats.cache_hits), len(loaded.stats.cache_hits)) == (0, 1)


@needs_jit
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_that_can_be_neither_read_nor_written_is_passed_over(cache_folder, suffix):
    (path,) = cache_folder.rglob(f"*.{suffix}")
    path.unlink()
    path.mkdir()  # Permissions would not stop root.
    assert new_kernel()(21) == 42


@needs_jit
def test_kernels_work_where_nothing_can_be_cached():
    scope = {}
    exec("def double(x):\n    return 2 * x", scope)  # A function with no file has nowhere to be cached.
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(scope["double"])
    assert kernel(scope["double"])(21) == 42


@pytest.fixture
def package(tmp_path):
    """A package with only our runtime, which loads much faster than the whole."""
    shutil.copytree(Path(compiler.__file__).parent, tmp_path / "small/_runtime", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "small/__init__.py").touch()
    return tmp_path / "small"


def printed(script, package):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache"), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-B", "-c", script]
    return json.loads(subprocess.check_output(command, cwd=package.parent, env=environment))


IMPORTS = "from ._runtime.compiler import lean_kernel, subroutine\n"
OUTER = f"{IMPORTS}from .inner import step\n@lean_kernel\ndef run():\n    return step()\n"


def test_a_cached_kernel_follows_a_helper_in_another_file(package):
    (package / "outer.py").write_text(OUTER)
    for value in (1, 22):
        (package / "inner.py").write_text(f"{IMPORTS}@subroutine\ndef step():\n    return {value}\n")
        assert printed("from small.outer import run; print(run())", package) == value
    assert list(package.parent.rglob("*.nbc"))


@pytest.mark.parametrize(
    "source", ["STEP = {}", "from typing import NamedTuple\nSTEP = NamedTuple('Step', [('a', int)])({})"]
)
def test_a_cached_kernel_follows_constants_and_named_tuples_in_another_file(package, source):
    value = "STEP.a" if "NamedTuple" in source else "STEP"
    outer = f"{IMPORTS}from .inner import STEP\n@lean_kernel\ndef run():\n    return {value}\n"
    (package / "outer.py").write_text(outer)
    for step in (1, 22):
        (package / "inner.py").write_text(source.format(step))
        assert printed("from small.outer import run; print(run())", package) == step


def test_a_cached_kernel_follows_the_compilers_options(package):
    (package / "outer.py").write_text(f"{IMPORTS}@lean_kernel\ndef ratio(a):\n    return 1 / a\n")
    script = "from small.outer import ratio\ntry: print(int(ratio(0.0) > 1))\nexcept ZeroDivisionError: print(-1)"
    assert printed(script, package) == 1
    options = package / "_runtime/compiler.py"
    options.write_text(options.read_text().replace('"error_model": "numpy"', '"error_model": "python"'))
    assert printed(script, package) == -1


def test_kernels_compile_on_a_numba_that_has_dropped_its_unofficial_options(package):
    (package / "outer.py").write_text(OUTER)
    (package / "inner.py").write_text(f"{IMPORTS}@subroutine\ndef step():\n    return 7\n")
    script = """
from numba.core.cpu import CPUTargetOptions
for name in "_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline":
    for base in CPUTargetOptions.__mro__:
        if name in vars(base):
            delattr(base, name)
from small.outer import run
print(run())
"""
    assert printed(script, package) == 7


def test_importing_compiles_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", "import skfmmd"], env=environment, check=True)
    assert not list(tmp_path.rglob("*.nbc"))


def test_vectors_are_loaded_and_stored_through_opaque_pointers(monkeypatch):
    monkeypatch.delattr(ir.Type, "as_pointer")
    block, vector = ir.Block(ir.Module()), ir.VectorType(vectors.DOUBLE, 4)
    builder, data = ir.IRBuilder(block), ir.Constant(ir.PointerType(), None)
    loaded = vectors._load(builder, data, vectors.START, vector)
    builder.store(loaded, vectors._pointer(builder, data, vectors.START, vector))
    assert loaded.type == vector
    assert [step.opname for step in block.instructions] == ["getelementptr", "load", "getelementptr", "store"]


def test_an_interpreted_kernel_widens_and_wraps_integers_as_a_compiled_one_does():
    def products(arrays):
        narrow, wide = arrays
        return narrow[0] * (1 << 24), wide[0] * 6364136223846793005

    arrays = np.array([1000], dtype=np.int32), np.array([2**40 + 1], dtype=np.int64)
    assert interpreted(products)(arrays) == (1000 << 24, ((2**40 + 1) * 6364136223846793005 + 2**63) % 2**64 - 2**63)


def test_fits_choose_the_same_rows_with_the_compiler_off():
    assert results_in_subprocess("tiny", NUMBA_DISABLE_JIT="1") == results("tiny")
