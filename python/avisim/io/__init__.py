"""The only place that knows file formats."""

import os

PathLike = str | os.PathLike[str]
