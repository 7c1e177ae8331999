"""The `cuda` device: the shared headers, compiled by NVRTC and launched through CuPy."""
