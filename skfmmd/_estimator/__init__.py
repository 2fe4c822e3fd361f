"""What the public estimators share: the parameters, the fit, the stored rows, the summary and pickling.

Takes the arguments of `fit`, and sets the fitted attributes. Read `base.py` first: its `_select` reads the input,
opens a source, runs a plan and records the result.
"""

from .base import BaseFairMaxMin

__all__ = ["BaseFairMaxMin"]
