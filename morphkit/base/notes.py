"""Remarks for the user that are not errors. The commands print them as "Note: ..."."""

import sys
import warnings
from types import FrameType


class Note(UserWarning):
    """The work goes on, but not quite as the user may expect."""


def note(text: str) -> None:
    """Give a note, as a warning that points at the first caller outside morphkit."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "morphkit":
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Note, stacklevel=level)
