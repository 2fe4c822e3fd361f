"""Pictures of a selection. Drawing needs matplotlib, which the `plot` extra installs.

Takes a fitted selector and its data, and returns a display. Read `display.py` first; `scene.py` computes what is
shown, and only `panels.py` imports matplotlib.
"""

from .display import SelectionDisplay

__all__ = ["SelectionDisplay"]
