"""Sommerfeld integrals on Gauss–Kronrod panels shared by bands of points."""
