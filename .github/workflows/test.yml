name: test
on: [push, pull_request]
permissions:
  contents: read
defaults:
  run:
    shell: bash
jobs:
  make:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, target: test, browser: "1"}
          - {os: ubuntu-latest, target: test-long, browser: "1"}
          - {os: ubuntu-latest, target: test-oldest, browser: "1"}
          - {os: macos-latest, target: test, browser: ""}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make ${{ matrix.target }}
        env:
          XMODEL_REQUIRE_BROWSER: ${{ matrix.browser }}

  windows:
    runs-on: windows-latest
    timeout-minutes: 90
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: python -m pip install --constraint requirements.txt --editable '.[test,lab,dask]'
      - run: pytest -n auto --dist loadscope
      - run: pytest -n auto --dist loadscope --nbval --nbval-current-env notebooks

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v4
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
          environment-file: environment.yml
          activate-environment: xmodel
      - run: xmodel rebuild
      - run: pytest -n auto --dist loadscope --nbval --nbval-current-env notebooks

  # In the repository's settings, set Pages to deploy from GitHub Actions.
  book:
    if: github.event_name == 'push' && github.ref_name == github.event.repository.default_branch
    needs: make
    runs-on: ubuntu-latest
    timeout-minutes: 30
    concurrency: pages
    permissions:
      contents: read
      id-token: write
      pages: write
    environment:
      name: github-pages
      url: ${{ steps.publish.outputs.page_url }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make
      - uses: actions/upload-pages-artifact@v3
        with:
          path: build/html
      - id: publish
        uses: actions/deploy-pages@v4
