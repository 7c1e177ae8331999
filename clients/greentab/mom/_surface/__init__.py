"""Conducting surfaces: RWG functions on triangles, in the mixed-potential integral equation."""
