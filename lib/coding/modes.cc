// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/require.h"

#include <gnuradio/ddwave/modes.h>

#include <array>

#if __has_include(<spdlog/fmt/ranges.h>) // where fmt::join is, since fmt 11
#include <spdlog/fmt/ranges.h>
#endif

namespace gr::ddwave {
namespace {

constexpr std::array modulations{ "bpsk", "qpsk", "16qam", "64qam", "256qam" };
constexpr std::array codes{ "none",     "1/2",      "2/3",      "3/4",     "ldpc-1/3",
                            "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6" };

template <class Names>
int index_of(const std::string& name, const Names& names, const char* kind)
{
    for (std::size_t i = 0; i < names.size(); ++i)
        if (name == names[i])
            return i;
    throw std::invalid_argument(
        fmt::format("{}='{}' is unknown; choose {}", kind, name, fmt::join(names, ", ")));
}

} // namespace

modulation parse_modulation(const std::string& name)
{
    return modulation(index_of(name, modulations, "modulation"));
}

code parse_code(const std::string& name) { return code(index_of(name, codes, "code")); }

const char* name_of(modulation value) { return modulations.at(int(value)); }

const char* name_of(code value) { return codes.at(int(value)); }

int bits_per_symbol(modulation value)
{
    return value == modulation::bpsk ? 1 : 2 * int(value);
}

} // namespace gr::ddwave
