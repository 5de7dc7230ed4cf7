// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace gr::ddwave {

//! \p count zeros, on huge pages where the system has them. Touching tens of megabytes of
//! small pages for the first time takes a fifth of a large map's time.
template <class T>
std::vector<T> zeros(std::size_t count)
{
    std::vector<T> values;
    values.reserve(count);
#ifdef MADV_HUGEPAGE
    constexpr std::uintptr_t page = 2 << 20;
    const auto start = reinterpret_cast<std::uintptr_t>(values.data());
    const std::uintptr_t first = (start + page - 1) / page * page;
    const std::uintptr_t end = (start + count * sizeof(T)) / page * page;
    if (first < end)
        madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
#endif
    values.resize(count);
    return values;
}

} // namespace gr::ddwave
