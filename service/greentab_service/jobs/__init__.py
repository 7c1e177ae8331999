"""Jobs: the ledger that remembers them, the dispatcher that runs them, and the library of their finished tables."""

from greentab_service.jobs.database import Database
from greentab_service.jobs.dispatcher import Dispatcher
from greentab_service.jobs.ledger import Job, Ledger, Priority, State
from greentab_service.jobs.library import Library

__all__ = ["Database", "Dispatcher", "Job", "Ledger", "Library", "Priority", "State"]
