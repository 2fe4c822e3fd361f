"""The parts of `SelectionDisplay`. Only `panels` imports matplotlib."""
