"""Write the pickles, expected.json and signatures.json in this directory.

Run it on commit f8e4009 (release 0.1.0), and on no other: copy this directory to tests/released in a checkout of
that commit, and from the root of that checkout run

    python -m tests.released.make_pickles

The files stand for what users of that release have saved. If a test of them fails, mend the library and leave the
files as they are.
"""

import importlib
import json
import pickle
from pathlib import Path

from sklearn.base import clone

import skfmmd

from . import cases, signatures

HERE = Path(__file__).parent
# With protocol 5, arrays refer to a function that NumPy 1 and NumPy 2 keep in different modules.
PROTOCOL = 4


def write(name, sections):
    """Write a dict of dicts as JSON, with one line for each inner entry."""
    blocks = []
    for title, entries in sections.items():
        lines = ",\n".join(f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        blocks.append(f"  {json.dumps(title)}: {{\n{lines}\n  }}")
    (HERE / name).write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


def main():
    if skfmmd.__version__ != "0.1.0":
        raise SystemExit(f"This is skfmmd {skfmmd.__version__}. Run the script on commit f8e4009.")
    print(f"Recording {Path(skfmmd.__file__).parent}")
    expected = {}
    for name, case in cases.CASES.items():
        estimator = case.fit(clone(case.estimator))
        (HERE / f"{name}.pkl").write_bytes(pickle.dumps(estimator, protocol=PROTOCOL))
        expected[name] = {
            "parameters": cases.parameters(estimator),
            "attributes": cases.attributes(estimator),
            "results": cases.results(estimator, case),
            "predictions": cases.predictions(estimator, case),
        }
    write("expected.json", expected)
    modules = map(importlib.import_module, signatures.MODULES)
    write("signatures.json", {module.__name__: signatures.public_api(module) for module in modules})


if __name__ == "__main__":
    main()
