"""Pickles, results and signatures recorded from release 0.1.0, and the code that describes them."""
