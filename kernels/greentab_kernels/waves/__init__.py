"""Plane waves in a stack, and the far fields that follow from them by reciprocity."""
