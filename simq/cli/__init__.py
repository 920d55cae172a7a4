"""The command line. It only parses and prints, and imports nothing heavy until a command runs."""

from simq.cli.app import main

__all__ = ["main"]
