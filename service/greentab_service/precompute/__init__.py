"""Building the tables that a manifest names, once or on a schedule."""
