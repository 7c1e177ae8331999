"""Piecewise-polynomial tables: building, storing and looking up."""
