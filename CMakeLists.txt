# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)

# The manifest states the version and the summary, for pip too.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS MANIFEST.yml)
file(READ MANIFEST.yml manifest)
string(REGEX MATCH "\nversion: ([0-9.]+)\nbrief: ([^\n]+)" _ "${manifest}")
project(gr-ddwave VERSION ${CMAKE_MATCH_1} DESCRIPTION "${CMAKE_MATCH_2}" LANGUAGES C CXX)

option(DDWAVE_LIBRARY_ONLY "Build only the C++ library, with no need of Python" OFF)
option(DDWAVE_DEB "Let the package target make a .deb; needs the prefix /usr" OFF)
option(DDWAVE_CONDA "Build for a conda package, as its recipe does" OFF)
option(DDWAVE_WERROR "Treat compiler warnings as errors" OFF)
option(DDWAVE_FUZZ "Build only the library and its fuzzer, with sanitizers" OFF)
set(DDWAVE_SANITIZERS address,undefined,float-cast-overflow CACHE STRING "Those for the fuzzer")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # for a GNU Radio in a prefix of its own
add_compile_options(-Wall -Wextra $<$<BOOL:${DDWAVE_WERROR}>:-Werror>)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm)")
    add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>) # remarks on GCC 9's calls
endif()

if(POLICY CMP0167) # GNU Radio's own configuration looks for Boost
    cmake_policy(SET CMP0167 NEW)
endif()

include(GNUInstallDirs)
include(cmake/Jobs.cmake)
set(ENABLE_PYTHON OFF CACHE INTERNAL "Keeps GNU Radio from choosing an interpreter too")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
find_package(Eigen3 REQUIRED NO_MODULE) # asked for 3.3, it would pass over Eigen 5
if(Eigen3_VERSION VERSION_LESS 3.3)
    message(FATAL_ERROR "${Eigen3_DIR} has Eigen ${Eigen3_VERSION}; install 3.3 or later")
endif()
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f fftw3)

if(DDWAVE_FUZZ)
    set(sanitizers -fsanitize=${DDWAVE_SANITIZERS} -fno-sanitize-recover=all)
    set(level -Og)
    if(DDWAVE_SANITIZERS MATCHES address)
        set(level -O1 $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
        # It catches bad pointers. More checks on each, or inlined ones, make Eigen slow to compile.
        list(APPEND sanitizers -fno-sanitize=null,pointer-overflow,object-size,vptr,alignment)
    endif()
    add_compile_options(${sanitizers} ${level} -g1 -D_GLIBCXX_ASSERTIONS)
    add_link_options(${sanitizers})
    set(CMAKE_CXX_VISIBILITY_PRESET default) # it calls what the library does not export
    add_subdirectory(lib)
    add_executable(fuzz_receiver tests/fuzz/receiver.cc)
    target_link_libraries(fuzz_receiver gnuradio-ddwave)
    return()
endif()

add_subdirectory(lib)

if(SKBUILD)
    set(share ${SKBUILD_DATA_DIR}/share)
else()
    set(share ${CMAKE_INSTALL_DATADIR})
    include(cmake/InstallLibrary.cmake)
    configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
    add_custom_target(uninstall ${CMAKE_COMMAND} -P uninstall.cmake VERBATIM)
endif()
install(FILES MANIFEST.yml DESTINATION ${share}/gnuradio/manifests/ddwave
        RENAME MANIFEST-${PROJECT_VERSION}.yml)
if(DDWAVE_LIBRARY_ONLY)
    return()
endif()

include(cmake/FindGnuradioPython.cmake)
add_subdirectory(python)
add_subdirectory(apps)
add_subdirectory(tests/stages EXCLUDE_FROM_ALL)
install(DIRECTORY grc/ DESTINATION ${share}/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
file(GLOB examples CONFIGURE_DEPENDS examples/*.grc)
install(FILES ${examples} DESTINATION ${share}/gnuradio/examples/ddwave)
if(DDWAVE_DEB)
    include(packaging/Deb.cmake)
endif()
