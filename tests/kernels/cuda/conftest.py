from emulation.fixtures import gpu, machine

__all__ = ["gpu", "machine"]
