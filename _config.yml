title: Distributed Compressed Sensing off the Grid
author: the canorm-lite contributors
copyright: "2026"
exclude_patterns: [".*", "*.egg-info", build, dist, notebooks, "**/node_modules"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: cache  # by livebook/sphinx/execution.py, into .cache/executed
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

repository:
  url: ""  # set this to get Binder and Colab buttons: see docs/publishing.md
  branch: main

html:
  favicon: livebook/static/favicon.svg
  extra_footer: >-
    A tutorial on the paper by Lu, Ying, Jiang, Liu and Yu, who had no part in it.
    Text and figures are under CC BY 4.0, and code is under the MIT licence.

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: off-the-grid.tex

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.githubpages  # writes .nojekyll, or Pages would drop the folders that start with _
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx_exercise
  local_extensions:
    livebook: .
    coursekit.sphinx: .
  recursive_update: true
  config:
    language: en
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    include_patterns: ["book/*.md"]
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    # An appendix has the same name as its label, and both lead to the same page.
    suppress_warnings: [myst.domains, myst.xref_ambiguous]
    html_context: {default_mode: auto}
    math_numfig: true
    latex_elements:
      releasename: A tutorial on the paper by Lu, Ying, Jiang, Liu and Yu  # the PDF's subtitle
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    togglebutton_hint: Show
    togglebutton_hint_hide: Hide
    numfig_format:
      figure: Figure %s
    # One counter for all results, so that Lemma 3.2 comes between Theorems 3.1 and 3.3.
    prf_realtyp_to_countertyp:
      corollary: theorem
      definition: theorem
      example: theorem
      lemma: theorem
      proposition: theorem
      remark: theorem
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
      use_fullscreen_button: false
