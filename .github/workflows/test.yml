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
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: make ${{ matrix.target }}
        env:
          XMODEL_REQUIRE_BROWSER: ${{ matrix.browser }}

  # The README's commands for Windows.
  windows:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    runs-on: windows-latest
    timeout-minutes: 90
    defaults:
      run:
        shell: cmd
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m venv .venv
      - run: .venv\Scripts\python -m pip install --constraint requirements.txt ".[test,lab,dask]"
      - run: .venv\Scripts\xmodel rebuild
      - run: .venv\Scripts\python -m pytest -n auto --dist loadscope
      - run: .venv\Scripts\python -m pytest -n auto --dist loadscope --nbval --nbval-current-env notebooks

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v6
      - uses: conda-incubator/setup-miniconda@v4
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
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: make
        env:
          XMODEL_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/html
      - id: publish
        uses: actions/deploy-pages@v5
