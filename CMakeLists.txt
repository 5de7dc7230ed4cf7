# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
project(gr-ddwave VERSION 1.0.0 LANGUAGES C CXX)

option(DDWAVE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${DDWAVE_WERROR}>:-Werror>)

include(GNUInstallDirs)
include(cmake/FindGnuradioPython.cmake)
set(ENABLE_PYTHON OFF CACHE INTERNAL "Keeps GNU Radio from choosing an interpreter too")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f fftw3)

add_subdirectory(lib)
add_subdirectory(python)

install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/ddwave)
configure_file(apps/ddwave.in ddwave @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/ddwave TYPE BIN)
