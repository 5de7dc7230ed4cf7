# SPDX-License-Identifier: GPL-3.0-or-later
# Sets DDWAVE_PYTHON to an interpreter that imports GNU Radio, and gnuradio_extension to the file
# of GNU Radio's bindings. The first python3 on the PATH often is not one, so each is tried.
if(SKBUILD) # a wheel is for the interpreter that builds it
    set(DDWAVE_PYTHON ${Python_EXECUTABLE})
    set(GR_PYTHON_DIR .)
elseif(NOT DDWAVE_PYTHON)
    string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
    list(TRANSFORM folders APPEND /python3 OUTPUT_VARIABLE candidates)
    foreach(candidate IN LISTS PYTHON_EXECUTABLE candidates)
        execute_process(COMMAND ${candidate} -c "from gnuradio import gr"
                        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
        if(NOT failed)
            set(DDWAVE_PYTHON ${candidate} CACHE FILEPATH "The Python that has GNU Radio")
            break()
        endif()
    endforeach()
endif()
if(NOT DDWAVE_PYTHON)
    message(FATAL_ERROR "No python3 on the PATH can import gnuradio. Install GNU Radio "
                        "3.10, name its interpreter with -DDDWAVE_PYTHON=..., or do "
                        "without Python: -DDDWAVE_LIBRARY_ONLY=ON")
endif()
# pip hides the system's packages through PYTHONPATH, and other front ends through a bare venv.
execute_process(COMMAND ${DDWAVE_PYTHON} -c "
import subprocess, sys
ways = [sys.executable], [sys.executable, '-E'], [sys._base_executable, '-E']
ask = 'from gnuradio.gr import gr_python; print(gr_python.__file__)'
sys.exit(all(subprocess.call([*way, '-c', ask]) for way in ways))"
    RESULT_VARIABLE failed OUTPUT_VARIABLE gnuradio_extension OUTPUT_STRIP_TRAILING_WHITESPACE
    ERROR_QUIET)
if(failed)
    message(FATAL_ERROR "${DDWAVE_PYTHON} cannot import gnuradio. Use GNU Radio's Python, or a "
        "venv of it, as in: /usr/bin/python3 -m venv --system-site-packages DIR")
endif()
string(REGEX MATCH "[^\n]+$" gnuradio_extension "${gnuradio_extension}") # after any log lines
set(Python_EXECUTABLE ${DDWAVE_PYTHON})
find_package(Python 3.9 REQUIRED COMPONENTS Interpreter Development.Module)

# GR_PYTHON_DIR: where under the prefix that interpreter looks for packages.
if(NOT DEFINED GR_PYTHON_DIR)
    execute_process(COMMAND ${DDWAVE_PYTHON} -c "
import os, site, sys
prefix = sys.argv[1].rstrip('/')
known = [p for p in site.getsitepackages() if p.startswith(prefix + '/lib')]
usual = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath(known[0], prefix) if known else usual)" ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
