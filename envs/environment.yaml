# From the checkout: conda env create --file envs/environment.yaml
name: glintpipe
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
