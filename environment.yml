# Everything that lmin needs, from conda-forge; docs/install.md has the recipe.
name: lmin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - openmpi>=5 # or mpich; the libraries below follow this choice
  - petsc=*=real*
  - hdf5=*=mpi_*
  - scalapack
  - suitesparse>=7
  - libblas=*=*openblas
  - libiconv
  - zlib
  - bzip2
  - xz
  - zstd
  - c-compiler
  - cmake
  - make
  - pkg-config
  # for the tests and the Python package
  - cxx-compiler
  - cmocka
  - python
  - pip
  - numpy
  - scipy
  - h5py
  - matplotlib-base
