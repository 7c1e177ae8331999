"""Jobs: the ledger that remembers them, and the processes that run them."""
