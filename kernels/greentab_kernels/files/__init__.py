"""Users' files: stacks in several formats, table requests, and lists of points."""

from greentab_kernels.files.documents import read_document
from greentab_kernels.files.loading import load_request, load_stack, request_from_document

__all__ = ["load_request", "load_stack", "read_document", "request_from_document"]
