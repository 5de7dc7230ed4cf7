# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "dsp/(simd|fused)_kernels.cc$")
if(DDWAVE_FUZZ)
    list(FILTER sources EXCLUDE REGEX "/lib/blocks/|/estimation/pilots/|stream_detector")
endif()

add_library(gnuradio-ddwave SHARED ${sources})
target_include_directories(gnuradio-ddwave PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-ddwave
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft Eigen3::Eigen PkgConfig::FFTW)
# Without the first, every complex product checks for infinities through a library call.
target_compile_options(gnuradio-ddwave PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> -fno-math-errno -fno-trapping-math)
target_precompile_headers(gnuradio-ddwave PRIVATE <Eigen/Core> <algorithm> <complex> <functional>
    <map> <memory> <mutex> <numeric> <optional> <vector> <volk/volk_alloc.hh>)
# The blocks are one unit: each would spend most of its time on GNU Radio's headers.
file(GLOB blocks CONFIGURE_DEPENDS blocks/*.cc)
set_source_files_properties(${blocks} PROPERTIES UNITY_GROUP blocks)
set_target_properties(gnuradio-ddwave PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_compile_features(gnuradio-ddwave PUBLIC cxx_std_17)
# A minor release keeps C++ source working, but may change the size of a struct.
if(NOT SKBUILD) # a wheel holds no symbolic links
    set_target_properties(gnuradio-ddwave PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

# The vector loops, once for each instruction set; dsp/simd.cc chooses at run time.
# They are always optimized, so no inline library function is emitted with wider code.
function(add_simd name)
    add_library(simd_${name} OBJECT dsp/simd_kernels.cc dsp/fused_kernels.cc)
    target_include_directories(simd_${name} PRIVATE . ${PROJECT_SOURCE_DIR}/include
        $<TARGET_PROPERTY:gnuradio::gnuradio-runtime,INTERFACE_INCLUDE_DIRECTORIES>)
    target_compile_definitions(simd_${name} PRIVATE
        SIMD_NAME="${name}" SIMD_ENTRY=simd_${name} FUSED_ENTRY=fused_${name})
    target_compile_options(simd_${name} PRIVATE
        -O3 -ffp-contract=off -fno-math-errno ${ARGN})
    if(DDWAVE_FUZZ AND DDWAVE_SANITIZERS MATCHES address)
        # Only these cast to wider types, and they run too often for checks by a call.
        target_compile_options(simd_${name} PRIVATE -fsanitize=alignment
            $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=7000>)
    endif()
    target_sources(gnuradio-ddwave PRIVATE $<TARGET_OBJECTS:simd_${name}>)
endfunction()
# Where there are 16 registers, GCC's reuse of loads pushes the FIR filter's sums out to memory.
set(few_registers $<$<CXX_COMPILER_ID:GNU>:-fno-predictive-commoning>)
add_simd(portable ${few_registers})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
    add_simd(avx2 -mavx2 -mfma ${few_registers})
    add_simd(avx512 -mavx512f -mavx512bw -mavx512dq -mfma)
endif()
