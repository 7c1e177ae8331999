"""Physics and numerics behind greentab. Internal: programs import `greentab`."""

__version__ = "0.1.0"
