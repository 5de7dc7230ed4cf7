# SPDX-License-Identifier: GPL-3.0-or-later
# One Debian package with the library, its headers, the Python package and the GRC blocks.
if(NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    message(FATAL_ERROR "A .deb installs in /usr, not in ${CMAKE_INSTALL_PREFIX}; "
                        "add -DCMAKE_INSTALL_PREFIX=/usr")
endif()
install(FILES packaging/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-ddwave developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
string(REGEX MATCH "\ndescription: [|]-\n((  [^\n]*\n)+)" _ "${manifest}")
string(REGEX REPLACE "  ([^\n]*\n)" "\\1" CPACK_DEBIAN_PACKAGE_DESCRIPTION "${CMAKE_MATCH_1}")

math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
set(depends "gnuradio (>= ${Gnuradio_VERSION})"
    "python3 (>= 3.${Python_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})"
    python3-numpy python3-scipy python3-matplotlib python3-tqdm python3-jsonschema)
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed, python3-h5py")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst prerm triggers)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
# CPack can write this file too, but then warns that the Python module has no soname.
get_target_property(soversion gnuradio-ddwave SOVERSION)
file(WRITE ${PROJECT_BINARY_DIR}/shlibs
    "libgnuradio-ddwave ${soversion} gr-ddwave (>= ${PROJECT_VERSION})\n")
list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/shlibs)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
