# SPDX-License-Identifier: GPL-3.0-or-later
# The tests' door to classes that the library does not export. Only `./run test` builds it.
add_library(ddwave-hidden STATIC $<TARGET_OBJECTS:gnuradio-ddwave>)
set_target_properties(ddwave-hidden PROPERTIES LINKER_LANGUAGE CXX)
add_library(ddwave-stages MODULE door.cc)
target_compile_options(ddwave-stages PRIVATE -O0)
# In this order, what the library does export is not linked a second time.
target_link_libraries(ddwave-stages PRIVATE gnuradio-ddwave ddwave-hidden Eigen3::Eigen)
target_link_options(ddwave-stages PRIVATE LINKER:--no-undefined)
