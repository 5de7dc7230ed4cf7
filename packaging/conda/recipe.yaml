# A conda package of this checkout, for rattler-build. docs/install.md has the commands.
package:
  name: gr-ddwave
  version: 1.2.0

source:
  path: ../..

build:
  number: 0
  script:
    - cmake -B build -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_PREFIX_PATH="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DDDWAVE_PYTHON="$PYTHON" -DDDWAVE_CONDA=ON
    - cmake --build build --target install

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    # All of it, or the newest core may bring a VOLK that the rest has not been built for.
    - gnuradio 3.10.*
    - gnuradio-core
    - qwt ==6.3.0 *_0 # environment.yml says why
    - eigen
    - fftw
    - fmt
    - gmp
    - libboost-devel
    - pybind11
    - pybind11-abi
    - python
    - spdlog
    - volk
  run:
    - gnuradio
    - ${{ pin_compatible('gnuradio-core', upper_bound='x.x.x') }}
    - qwt ==6.3.0 *_0
    - python
    - jsonschema
    - matplotlib-base
    - numpy
    - scipy
    - tqdm

tests:
  - script:
      - ddwave doctor
      - ddwave demo

about:
  summary: Waveforms that make a delay-Doppler channel one-tap
  license: GPL-3.0-or-later
  license_file: LICENSE
