# SPDX-License-Identifier: GPL-3.0-or-later
# The ddwave command knows the way from itself to its package, so a prefix may be moved.
set(to_packages python)
configure_file(ddwave.in ${PROJECT_BINARY_DIR}/ddwave @ONLY)

if(SKBUILD) # pip writes the command, which calls this module
    set(to_packages .)
    configure_file(ddwave.in _ddwave_command.py @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_ddwave_command.py DESTINATION .)
    return()
endif()

cmake_path(ABSOLUTE_PATH GR_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full)
file(RELATIVE_PATH to_packages ${CMAKE_INSTALL_FULL_BINDIR} ${full})
configure_file(ddwave.in ddwave @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/ddwave TYPE BIN)
