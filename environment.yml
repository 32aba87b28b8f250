# For conda and for Binder. A test keeps it in step with pyproject.toml.
name: quadrat
channels:
  - conda-forge
dependencies:
  - python=3.11
  - ipykernel>=6.29
  - ipython>=8.24
  - ipywidgets>=8.1.2
  - jinja2>=3.1.4
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbclient>=0.10
  - nbconvert>=7.16.6
  - nbformat>=5.10
  - numpy>=2.0
  - openpyxl>=3.1.3
  - pandas>=2.2.2
  - pillow>=10.3
  - psutil>=6.0
  - pygments>=2.18
  - pyproj>=3.6.1
  - scipy>=1.13
  - shapely>=2.0.6
  - statsmodels>=0.14.2
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - latex2mathml>=3.77
      - -e .
