# SPDX-License-Identifier: GPL-3.0-or-later
# Sets DDWAVE_JOBS, the number of compilers that fit in memory at once, and holds Ninja to it.
cmake_host_system_information(RESULT mebibytes QUERY TOTAL_PHYSICAL_MEMORY)
foreach(file /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes)
    if(EXISTS ${file}) # a container's share
        file(STRINGS ${file} bytes REGEX "^[0-9]+$")
        if(bytes)
            math(EXPR share "${bytes} >> 20")
            if(share LESS mebibytes)
                set(mebibytes ${share})
            endif()
        endif()
    endif()
endforeach()
math(EXPR jobs "${mebibytes} / 1500") # the largest file takes about half of that
if(jobs LESS 1)
    set(jobs 1)
endif()
set(DDWAVE_JOBS ${jobs} CACHE STRING "The most compilers to run at once")
set_property(GLOBAL APPEND PROPERTY JOB_POOLS compilers=${DDWAVE_JOBS})
set(CMAKE_JOB_POOL_COMPILE compilers)
