"""The command line: the only code that prints or exits."""

from pbwmc.cli.main import main

__all__ = ["main"]
