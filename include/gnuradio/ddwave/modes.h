// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>

#include <string>

namespace gr::ddwave {

//! Gray-mapped, of unit mean power.
enum class modulation { bpsk, qpsk, qam16, qam64, qam256 };

//! No code, the K = 7 convolutional code at a rate, or the LDPC code of 5G at a rate.
enum class code {
    none,
    rate_1_2,
    rate_2_3,
    rate_3_4,
    ldpc_1_3,
    ldpc_1_2,
    ldpc_2_3,
    ldpc_3_4,
    ldpc_5_6
};

constexpr bool is_ldpc(code value) { return value >= code::ldpc_1_3; }

//! "bpsk", "qpsk", "16qam", "64qam" or "256qam"; else throws std::invalid_argument.
DDWAVE_API modulation parse_modulation(const std::string& name);

//! "none", "1/2", "2/3", "3/4", "ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4" or
//! "ldpc-5/6"; else throws std::invalid_argument.
DDWAVE_API code parse_code(const std::string& name);

DDWAVE_API const char* name_of(modulation value);
DDWAVE_API const char* name_of(code value);
DDWAVE_API int bits_per_symbol(modulation value);

} // namespace gr::ddwave
