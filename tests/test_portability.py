"""Fits on other machines: another instruction set, and Windows."""

import ctypes
import platform
import sys
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from skfmmd._input import memory

from .small_fits import fit_all, results, results_in_subprocess


def test_rows_do_not_depend_on_the_instruction_set():
    extensions = np.show_config(mode="dicts")["SIMD Extensions"].get("found")
    if not extensions:
        pytest.skip("NumPy uses no optional instructions on this machine.")
    older = {"NPY_DISABLE_CPU_FEATURES": " ".join(extensions)}
    if platform.machine() in ("x86_64", "AMD64"):
        older["OPENBLAS_CORETYPE"] = "Nehalem"
    assert results("tied") == results_in_subprocess("tied", **older)


class NarrowGenerator(np.random.Generator):
    def permutation(self, x, axis=0):
        return super().permutation(np.arange(x, dtype=np.int32) if np.ndim(x) == 0 else x, axis)


def narrowed(function, decides):
    """NumPy 1 on Windows gives 32 bits wherever neither a dtype nor a 64-bit array among `decides` asks for more."""

    def call(*args, **keywords):
        result = function(*args, **keywords)
        is_wide = any(np.asarray(arg).dtype == np.int64 and has_dtype(arg) for arg in args[decides])
        is_asked = keywords.get("dtype", int) is not int or any(isinstance(arg, type | np.dtype) for arg in args)
        return result.astype(np.int32) if result.dtype == np.int64 and not (is_wide or is_asked) else result

    return call


def has_dtype(value):
    return any(map(has_dtype, value)) if isinstance(value, list | tuple) else hasattr(value, "dtype")


def test_default_integers_of_32_bits_reach_no_kernel_and_change_no_row(monkeypatch):
    expected = results("tied") | results("tiny")
    narrow = ModuleType("numpy")
    narrow.__dict__.update(vars(np))
    narrow.random = SimpleNamespace(**vars(np.random))
    narrow.random.default_rng = lambda seed=None: NarrowGenerator(np.random.default_rng(seed).bit_generator)
    for name, decides in {"arange": slice(0), "zeros": slice(0), "ones": slice(0), "full": slice(1, 2)}.items():
        setattr(narrow, name, narrowed(getattr(np, name), decides))
    narrow.array, narrow.cumsum = narrowed(np.array, slice(1)), narrowed(np.cumsum, slice(1))
    modules = [module for name, module in sys.modules.items() if name.startswith("skfmmd.")]
    for module in modules:
        if hasattr(module, "np"):
            monkeypatch.setattr(module, "np", narrow)
    # Every kernel has been compiled by now, so an array of another type raises.
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}
    for kernel in (each for each in kernels if each.signatures):
        monkeypatch.setattr(kernel, "_can_compile", False)
    assert fit_all("tied") | fit_all("tiny") == expected


def test_the_memory_limit_is_found_on_windows(monkeypatch):
    def report(pointer):
        assert pointer.contents.length == 64
        ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))[1] = 123_456_789
        return 1

    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=report))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    assert memory.memory_limit() == 123_456_789
