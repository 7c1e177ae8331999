"""The HTTP service that builds, stores and serves tables."""
