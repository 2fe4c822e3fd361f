"""Describe the public names, and tell a compatible change of a signature from a breaking one."""

import inspect

MODULES = ("skfmmd", "skfmmd.plot")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def parameters_of(function):
    """The name, kind and `repr` of the default of each parameter, in order. None stands for no default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def kind_of(owner, name):
    static = inspect.getattr_static(owner, name)
    for kind in (property, classmethod, staticmethod):
        if isinstance(static, kind):
            return kind.__name__
    value = getattr(owner, name)
    if inspect.isclass(value):
        return "class"
    return "function" if callable(value) else "value"


def describe(owner, name):
    """The kind of a name in a module or class, and its parameters if skfmmd defines them.

    The signatures that scikit-learn and Python provide vary with their versions, so only their names are kept.
    """
    value, found = getattr(owner, name), {"kind": kind_of(owner, name)}
    if callable(value) and (getattr(value, "__module__", None) or "").partition(".")[0] == "skfmmd":
        found["parameters"] = parameters_of(value)
    return found


def public_api(module):
    """A description of each exported name, and of each public member of the exported classes."""
    found = {}
    for name in module.__all__:
        found[name] = describe(module, name)
        if inspect.isclass(owner := getattr(module, name)):
            found |= {f"{name}.{member}": describe(owner, member) for member in dir(owner) if member[0] != "_"}
    return found


def breaking_changes(released, current):
    """The differences between two results of `parameters_of` that a later release may not make.

    It may add a parameter with a default, as keyword-only or after the positional ones, and it may give a default
    to a required parameter.
    """
    old, new = ({name: (kind, default) for name, kind, default in side} for side in (released, current))
    faults = [f"{name} is gone" for name in old if name not in new]
    for name, (kind, default) in new.items():
        if name not in old:
            if default is None:
                faults.append(f"{name} is new and has no default")
        elif kind != old[name][0]:
            faults.append(f"{name} was {old[name][0]} and is {kind}")
        elif old[name][1] not in (None, default):
            faults.append(f"the default of {name} was {old[name][1]} and is {default}")
    before, after = ([name for name, kind, _ in side if kind in POSITIONAL] for side in (released, current))
    if after[: len(before)] != before:
        faults.append(f"the positional parameters were {before} and are {after}")
    if [name for name in new if name in old] != [name for name in old if name in new]:
        faults.append("the released parameters are in another order")
    return faults
