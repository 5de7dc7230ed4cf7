# Everything that ./run needs, from conda-forge. docs/install.md has the commands.
name: ddwave
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio =3.10
  - qwt ==6.3.0 *_0 # its later builds are for Qt 6, with which GNU Radio's plots abort
  # to build
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - eigen
  - fftw
  - gmp
  - libboost-devel
  - pybind11
  # to run
  - numpy
  - scipy
  - matplotlib-base
  - tqdm
  - jsonschema
  - pip
  # to test
  - pytest
  - pytest-timeout
  - pytest-xdist
  - hypothesis
  - distributed
  - h5py
