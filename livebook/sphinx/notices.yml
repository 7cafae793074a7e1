# The third-party software that the site serves, in the groups that book/notices.md shows.
#
# An entry's licence texts come from the places that it names:
#   wheel:    every licence file in that pinned wheel
#   package:  the licence files of that installed distribution
#   texts:    files in licences/, which no installed distribution supplies. They are copies from
#             each project's own release or Debian's package of it; the notices in
#             mathjax-fonts.txt are from the fonts' name tables.
#   served:   files that the site has anyway, by their path in it

runtime:
  - name: Pyodide
    licence: MPL-2.0
    source: https://github.com/pyodide/pyodide
    texts: [MPL-2.0.txt]
  - name: Python
    licence: PSF-2.0, and the licences of the software it incorporates
    source: https://github.com/python/cpython
    texts: [python.txt, python-incorporated.txt]
  - name: Emscripten's runtime, with musl
    licence: MIT
    source: https://github.com/emscripten-core/emscripten
    texts: [emscripten.txt, musl.txt]
  - name: NumPy
    licence: BSD-3-Clause, with parts under 0BSD, MIT, Zlib and CC0-1.0
    source: https://github.com/numpy/numpy
    wheel: numpy
  - name: matplotlib, with the DejaVu and STIX fonts and Adobe's font metrics
    licence: matplotlib licence; Bitstream Vera and Arev licences; OFL-1.1; Adobe's terms
    source: https://github.com/matplotlib/matplotlib
    wheel: matplotlib
  - name: BaKoMa fonts, Qhull and colour maps, inside matplotlib
    licence: BaKoMa Fonts Licence; Qhull licence; Apache-2.0 and others
    source: https://github.com/matplotlib/matplotlib
    package: matplotlib
  - name: Humor Sans font, inside matplotlib
    licence: OFL-1.1
    source: http://antiyawn.com/uploads/humorsans.html
    texts: [humor-sans.txt]
  - name: ContourPy
    licence: BSD-3-Clause
    source: https://github.com/contourpy/contourpy
    wheel: contourpy
  - name: Cycler
    licence: BSD-3-Clause
    source: https://github.com/matplotlib/cycler
    wheel: cycler
  - name: Kiwi
    licence: BSD-3-Clause
    source: https://github.com/nucleic/kiwi
    wheel: kiwisolver
  - name: packaging
    licence: Apache-2.0 or BSD-2-Clause
    source: https://github.com/pypa/packaging
    wheel: packaging
  - name: Pillow
    licence: MIT-CMU
    source: https://github.com/python-pillow/Pillow
    wheel: pillow
  - name: pyparsing
    licence: MIT
    source: https://github.com/pyparsing/pyparsing
    wheel: pyparsing
  - name: dateutil
    licence: Apache-2.0 and BSD-3-Clause
    source: https://github.com/dateutil/dateutil
    wheel: python_dateutil
  - name: six
    licence: MIT
    source: https://github.com/benjaminp/six
    wheel: six
  - name: pandas
    licence: BSD-3-Clause
    source: https://github.com/pandas-dev/pandas
    wheel: pandas
  - name: pytz, with the time zone database
    licence: MIT; the database is in the public domain
    source: https://github.com/stub42/pytz
    wheel: pytz
  - name: Charset Normalizer
    licence: MIT
    source: https://github.com/jawah/charset_normalizer
    wheel: charset_normalizer
  - name: FreeType, libjpeg, LibTIFF, libwebp, zlib, bzip2, XZ and Zstandard, compiled into the above
    licence: FreeType Licence and other permissive licences, as collected by Pillow
    source: https://github.com/python-pillow/Pillow
    package: pillow

pages:
  - name: MathJax
    licence: Apache-2.0
    source: https://github.com/mathjax/MathJax
    texts: [Apache-2.0.txt]
  - name: MathJax's fonts
    licence: OFL-1.1
    source: https://github.com/mathjax/MathJax
    texts: [mathjax-fonts.txt]
  - name: mhchemParser, inside MathJax
    licence: Apache-2.0
    source: https://github.com/mhchem/mhchemParser
    texts: [Apache-2.0.txt]
  - name: Speech Rule Engine, inside MathJax
    licence: Apache-2.0
    source: https://github.com/zorkow/speech-rule-engine
    texts: [Apache-2.0.txt]
  - name: CodeMirror 6
    licence: MIT
    source: https://code.haverbeke.berlin/codemirror/view
    served: [_static/live/vendor/LICENSE.txt]
  - name: Sphinx
    licence: BSD-2-Clause
    source: https://github.com/sphinx-doc/sphinx
    package: sphinx
  - name: Sphinx Book Theme
    licence: BSD-3-Clause
    source: https://github.com/executablebooks/sphinx-book-theme
    package: sphinx-book-theme
  - name: PyData Sphinx Theme
    licence: BSD-3-Clause
    source: https://github.com/pydata/pydata-sphinx-theme
    package: pydata-sphinx-theme
  - name: Bootstrap
    licence: MIT
    source: https://github.com/twbs/bootstrap
    texts: [bootstrap.txt]
  - name: Popper
    licence: MIT
    source: https://github.com/popperjs/popper-core
    texts: [popper.txt]
  - name: compare-versions
    licence: MIT
    source: https://github.com/omichelsen/compare-versions
    texts: [compare-versions.txt]
  - name: Font Awesome Free
    licence: CC-BY-4.0 (icons), OFL-1.1 (fonts) and MIT (code)
    source: https://github.com/FortAwesome/Font-Awesome
    texts: [font-awesome.txt]
  - name: MyST-NB
    licence: BSD-3-Clause
    source: https://github.com/executablebooks/myst-nb
    package: myst-nb
  - name: Pygments
    licence: BSD-2-Clause
    source: https://github.com/pygments/pygments
    package: pygments
  - name: Accessible Pygments
    licence: BSD-3-Clause
    source: https://github.com/Quansight-Labs/accessible-pygments
    package: accessible-pygments
  - name: sphinx-copybutton
    licence: MIT
    source: https://github.com/executablebooks/sphinx-copybutton
    package: sphinx-copybutton
  - name: clipboard.js
    licence: MIT
    source: https://github.com/zenorocha/clipboard.js
    texts: [clipboard.txt]
  - name: Tabler Icons
    licence: MIT
    source: https://github.com/tabler/tabler-icons
    texts: [tabler-icons.txt]
  - name: sphinx-design
    licence: MIT
    source: https://github.com/executablebooks/sphinx-design
    package: sphinx-design
  - name: sphinx-exercise
    licence: MIT
    source: https://github.com/executablebooks/sphinx-exercise
    package: sphinx-exercise
  - name: sphinx-proof
    licence: MIT
    source: https://github.com/executablebooks/sphinx-proof
    package: sphinx-proof
  - name: sphinx-thebe
    licence: MIT
    source: https://github.com/executablebooks/sphinx-thebe
    package: sphinx-thebe
  - name: sphinx-togglebutton
    licence: MIT
    source: https://github.com/executablebooks/sphinx-togglebutton
    package: sphinx-togglebutton

slides:
  - name: reveal.js
    licence: MIT
    source: https://github.com/hakimel/reveal.js
    package: sphinx-revealjs
  - name: Marked, inside reveal.js
    licence: MIT
    source: https://github.com/markedjs/marked
    texts: [marked.txt]
