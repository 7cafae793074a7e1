"""Build the book in this folder. Any warning is an error. Options go to `jupyter-book build`."""

import gc
import sys

from jupyter_book.cli.main import main

if __name__ == "__main__":
    gc.set_threshold(100_000)  # or a quarter of Sphinx's time goes to the garbage collector
    # Jupyter Book would bury the build's error under a long traceback.
    sys.excepthook = lambda kind, error, trace: print(error, file=sys.stderr)
    main(["build", ".", "--warningiserror", *sys.argv[1:]], prog_name="jupyter-book")
