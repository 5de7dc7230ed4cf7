# SPDX-License-Identifier: GPL-3.0-or-later
# The library, its headers, and what find_package(gnuradio-ddwave) reads.
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ddwave)
write_basic_package_version_file(gnuradio-ddwaveConfigVersion.cmake COMPATIBILITY SameMajorVersion)

install(TARGETS gnuradio-ddwave EXPORT gnuradio-ddwaveTargets)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT gnuradio-ddwaveTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES cmake/gnuradio-ddwaveConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-ddwaveConfigVersion.cmake
        DESTINATION ${config_dir})
