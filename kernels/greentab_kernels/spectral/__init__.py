"""The medium in the spectral domain: line functions, kernels and singularities."""
