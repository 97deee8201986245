"""Private. The import paths that an earlier release documented, and the state in its pickles."""

from tsinv._released import fits, processes

__all__ = ["fits", "processes"]
