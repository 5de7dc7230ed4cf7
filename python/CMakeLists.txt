# SPDX-License-Identifier: GPL-3.0-or-later
# Only the pybind11 that GNU Radio was built with shares its types, so look beside it first.
string(REGEX REPLACE "/lib[^/]*/([^/]+/)?cmake/gnuradio$" "" gnuradio_prefix ${Gnuradio_DIR})
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} NO_DEFAULT_PATH)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources} ${PROJECT_SOURCE_DIR}/bench/loops.cc)
target_include_directories(_native PRIVATE bindings)
target_link_libraries(_native PRIVATE gnuradio-ddwave gnuradio::gnuradio-fft PkgConfig::FFTW)
target_compile_options(_native PRIVATE -O1) # glue only, and slow to compile
set_target_properties(_native PROPERTIES UNITY_BUILD ON) # so that pybind11 is compiled once

# Extensions share types under a key that names pybind11's layout, and then the compiler. Ours
# takes that second part from GNU Radio's: conda-forge leaves it empty, and Clang's is not GCC's.
file(STRINGS ${gnuradio_extension} key REGEX "__pybind11_internals_v[0-9]+" LIMIT_COUNT 1)
if(key MATCHES "__pybind11_internals_v[0-9]+([A-Za-z0-9_]*)__")
    target_compile_definitions(_native PRIVATE
        PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="")
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${gnuradio_extension})

# The build tree holds an importable package: the extension beside links to the sources.
set(staged ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/ddwave)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged})
file(MAKE_DIRECTORY ${staged})
file(GLOB entries ${staged}/*)
foreach(entry ${entries})
    if(IS_SYMLINK ${entry})
        file(REMOVE ${entry}) # its source may be gone
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/ddwave ddwave/*)
list(FILTER entries EXCLUDE REGEX __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/ddwave/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/bench ${staged}/_bench SYMBOLIC)
if(SKBUILD)
    set(kind wheel)
elseif(DDWAVE_DEB)
    set(kind deb)
elseif(DDWAVE_CONDA)
    set(kind conda)
else()
    set(kind cmake)
endif()
configure_file(_build.py.in ${staged}/_build.py @ONLY)
# GNU Radio's own __init__.py would prefer a copy installed beside it to this one.
file(CONFIGURE OUTPUT gnuradio/__init__.py
     CONTENT "import pkgutil\n\n__path__ = pkgutil.extend_path(__path__, __name__)\n")

set(package ${GR_PYTHON_DIR}/gnuradio/ddwave)
if(SKBUILD)
    install(TARGETS gnuradio-ddwave DESTINATION ${package})
    set(to_library .)
else()
    cmake_path(ABSOLUTE_PATH package BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full)
    file(RELATIVE_PATH to_library ${full} ${CMAKE_INSTALL_FULL_LIBDIR})
endif()
if(NOT DDWAVE_DEB) # so that no prefix needs ldconfig or LD_LIBRARY_PATH
    set_target_properties(_native PROPERTIES
        INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${to_library}")
endif()
install(TARGETS _native DESTINATION ${package})
install(FILES ${staged}/_build.py DESTINATION ${package})
install(DIRECTORY ddwave/ DESTINATION ${package} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/bench/ DESTINATION ${package}/_bench
        FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)
