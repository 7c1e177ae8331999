"""Thin wires and narrow slots: one unknown current along a line, with a known distribution across it."""
