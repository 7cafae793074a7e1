"""Run nbgrader on the course in this folder, whatever the folder is called.

nbgrader puts the course's path into patterns and an address, where "[" and "%" mean other things.
"""

import glob
import os
import sys
from types import SimpleNamespace

from nbgrader.apps.nbgraderapp import main
from nbgrader.converters import base


def matches(pattern: str) -> list[str]:
    return glob.glob(pattern.replace(os.getcwd(), glob.escape(os.getcwd()), 1))


if __name__ == "__main__":
    vars(base)["glob"] = SimpleNamespace(glob=matches)
    sys.argv.append("--CourseDirectory.db_url=sqlite:///gradebook.db")
    main()
