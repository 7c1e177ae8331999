"""Stacks and tables as people see them: in words, as a drawing, and as labelled arrays."""
