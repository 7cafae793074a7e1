"""A one-page book with the real configuration, which builds in seconds."""

import json
import os
import shutil
import subprocess
import sys

import yaml

import tasks

from helpers import ROOT

PAGE = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# One page

```{code-cell} ipython3
:tags: [remove-cell]
import os
from pathlib import Path
word = Path("data/word.txt").read_text()
threads = os.environ["OPENBLAS_NUM_THREADS"]
with open("runs.log", "a") as log:
    log.write("x")
```

First {eval}`word` on {eval}`threads` thread.

```{code-cell} ipython3
from matplotlib.figure import Figure
from canorm_lite import live
word = 2

@live.figure(caption="The <b>caption", alt="An empty picture",
             k=live.Slider("Knob", 1, 5, value=3), t=live.Toggle("Switch"))
def empty(k, t):
    return Figure(figsize=(2, 1)), f"<b>Verdict {k}"
```

Then {eval}`word`.

```{fold-start} An aside
```

Folded words.

```{fold-end}
```

```{exercise} In words (pen, easy)
:label: ex-words
Why?
```

```{exercise} In code (computer, easy)
:class: new
:label: ex-code
How?
```

```{code-cell} ipython3
:tags: [starter]
x = 0
```

```{code-cell} ipython3
:tags: [check]
assert x == 0
```
"""
CHAPTERS = "parts: [{caption: End, chapters: [{file: book/notices}]}]\n"
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "", "PYODIDE_SOURCE": ""}


def make_book(folder, release=None):
    """A book whose "official release" is at `release`, by default a folder that does not exist."""
    ignore = shutil.ignore_patterns("__pycache__", "node_modules")
    for part in ("canorm_lite", "livebook"):
        shutil.copytree(ROOT / part, folder / part, ignore=ignore)
    pins = folder / "livebook/pyodide.json"
    local = {"release": release or str(folder / "no-release")}
    pins.write_text(json.dumps(json.loads(pins.read_text("utf-8")) | local))
    (folder / "book/data").mkdir(parents=True)
    shutil.copy(ROOT / "book/references.bib", folder / "book")
    shutil.copy(ROOT / "book/notices.md", folder / "book")
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["sphinx"]["local_extensions"] = {"livebook": "."}
    (folder / "_config.yml").write_text(yaml.dump(config))
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/index\n" + CHAPTERS)
    (folder / "book/index.md").write_text(PAGE)
    (folder / "book/data/word.txt").write_text("plain")
    return folder


def build(book, *options, **environment):
    command = [sys.executable, *tasks.BUILD, *options]
    environment = os.environ | OFFLINE | {"OPENBLAS_NUM_THREADS": "2"} | environment
    done = subprocess.run(command, cwd=book, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr
