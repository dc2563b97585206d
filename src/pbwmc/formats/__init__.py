"""Files in and out. Each reader is imported when a file needs it, so a CNF never loads numpy."""

from pbwmc.formats.names import CACHET_DEFAULTS, FORMATS
from pbwmc.formats.reading import read

__all__ = ["CACHET_DEFAULTS", "FORMATS", "read"]
