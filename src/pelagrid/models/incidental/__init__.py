"""The Incidental Catch Model: a stock's history, status and prospects, from its removals."""

from pelagrid.models.incidental.history import project_back
from pelagrid.models.incidental.model import icm
from pelagrid.models.incidental.result import IcmResult

__all__ = ["IcmResult", "icm", "project_back"]
