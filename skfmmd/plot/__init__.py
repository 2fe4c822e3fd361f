"""Pictures of a selection. Drawing needs matplotlib, which the `plot` extra installs.

Takes a fitted selector, and returns a display. Read `display.py` first; `scene.py` computes what it shows. Only the
files named `*_panel.py` and `style.py` import matplotlib, and they are imported when something is drawn.
"""

from .display import SelectionDisplay
from .spacing import SpacingDisplay

__all__ = ["SelectionDisplay", "SpacingDisplay"]
