import os

# empymod is asked for only a few values, which plain Python gives in seconds. Compiling it takes Numba far longer.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")
