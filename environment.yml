# conda env create -f environment.yml, from the checkout. The versions are those that `make` installs.
name: xmodel
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - ipykernel>=6.29
      - ipywidgets>=8.1
      - jinja2>=3.1
      - latex2mathml>=3.77
      - matplotlib>=3.9
      - nbconvert>=7.16
      - nbformat>=5.10
      - numba>=0.68
      - numpy>=2.0
      - openpyxl>=3.1
      - pandas>=3.0
      - papermill>=2.7
      - pyyaml>=6.0
      - scipy>=1.14
      - tqdm>=4.66
      - ziamath>=0.12
      - jupyterlab>=4.2
      - distributed>=2025.1
      - mypy>=1.13
      - nbval>=0.11
      - playwright>=1.50
      - pytest>=8
      - pytest-xdist>=3.5
      - ruff>=0.9
      - --editable .
