name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: book-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Build the website
        run: python tasks.py build
      - name: Lint and check types
        run: python tasks.py lint
      - name: Test
        run: python tasks.py test --installs
      - name: Install TeX
        run: >-
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends
          texlive-xetex texlive-latex-extra texlive-fonts-recommended
          fonts-freefont-otf tex-gyre latexmk
      - name: Make the PDF
        run: python tasks.py pdf
      - uses: actions/upload-artifact@v7
        with:
          name: pdf
          path: _build/off-the-grid.pdf
      - name: Write the notebooks for Colab
        run: .venv/bin/python -m coursekit notebooks _build/colab --colab
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/colab
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5

  # Colab opens only notebooks that are in a GitHub repository. This job replaces one branch with them.
  colab:
    needs: deploy
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
      - name: Push the notebooks to their own branch
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh auth setup-git
          git init --initial-branch=colab-notebooks
          git add .
          git -c user.name="github-actions[bot]" \
            -c user.email="github-actions[bot]@users.noreply.github.com" \
            commit --message "Notebooks of $GITHUB_SHA"
          git push --force "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" colab-notebooks
