"""The command line. It only parses and prints, and imports nothing heavy until a command runs."""

import signal


def main() -> None:
    # Until there is something to clean up, Ctrl-C just ends the process, without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from simq.cli import app

    app.main()
