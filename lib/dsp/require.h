// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <spdlog/fmt/fmt.h>

#include <stdexcept>

namespace gr::ddwave {

//! Throws std::invalid_argument with the formatted message unless \p holds.
template <class... Args>
void require(bool holds, fmt::format_string<Args...> message, Args&&... args)
{
    if (!holds)
        throw std::invalid_argument(fmt::format(message, std::forward<Args>(args)...));
}

} // namespace gr::ddwave
