# SPDX-License-Identifier: GPL-3.0-or-later
# A project of a user's, which knows only the installed library.
cmake_minimum_required(VERSION 3.20)
project(round_trip LANGUAGES C CXX)

find_package(gnuradio-ddwave 1.0 REQUIRED)
add_executable(round_trip round_trip.cc)
target_link_libraries(round_trip gnuradio::gnuradio-ddwave gnuradio::gnuradio-blocks)
add_executable(recording EXCLUDE_FROM_ALL recording.cc) # for .ci/arm
target_link_libraries(recording gnuradio::gnuradio-ddwave)
