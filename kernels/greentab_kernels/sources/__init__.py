"""Dipoles and the coaxial frill: their fields and their power."""
