"""Where finished tables are kept, and keeping them sound and within the quota."""
