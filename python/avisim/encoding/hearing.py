"""The name under which users' pickles of fitted models look for `FrontEnd`."""

from avisim.encoding.front_end import FrontEnd as Hearing

__all__ = ["Hearing"]
