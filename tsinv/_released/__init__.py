"""Private. The import paths that an earlier release documented or wrote into users' pickles."""

from tsinv._released import fits

__all__ = ["fits"]
