# conda env create -f environment.yml
name: aloha-sweep
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - cryptography>=42
  - dask-core>=2025.4
  - dask-jobqueue>=0.9
  - distributed>=2025.4
  - immutables  # Snakemake's, which pip may have to compile
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - pillow>=10.0
  - netcdf4>=1.7.2
  - numba>=0.64
  - numpy>=2.4.5
  - plotly>=6.0
  - psutil>=6.0
  - pyyaml>=6.0.3
  - rich>=13.7
  - scipy>=1.15
  - typer>=0.16
  - xarray>=2025.1
  - pip
  - pip:
      - .  # and with it Snakemake, which conda-forge does not have
