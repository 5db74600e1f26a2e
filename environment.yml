# For conda and Binder. From the top of the clone: conda env create -f environment.yml
name: qnmlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[book]
      - jupyterlab
