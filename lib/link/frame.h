// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The frame format, versions 1 and 2. docs/frame-format.md specifies them.

#include "coding/codec.h"
#include "dsp/types.h"

#include <gnuradio/ddwave/link.h>

namespace gr::ddwave {

constexpr int pulse_reach = 10;      //!< symbols of the shaping filter on either side
constexpr int quiet_symbols = 16;    //!< of silence that end a burst
constexpr float burst_level = 0.25f; //!< root mean square of a burst's samples

constexpr std::size_t header_bytes = 12;
constexpr modulation header_modulation = modulation::qpsk;
constexpr code header_code = code::rate_1_2;

constexpr double max_beta = 32768;

//! The nearest beta that a header can carry.
double header_beta(double beta);

DDWAVE_API bytes pack_header(const frame_header& header);

//! Nothing if the version is unknown or a field is impossible for \p n.
std::optional<frame_header> unpack_header(const bytes& packed, int n);

//! Throws std::invalid_argument unless a frame can carry \p length bytes.
DDWAVE_API void check_payload(std::size_t length);

//! Where things lie in a frame, in symbols from the preamble's first.
class DDWAVE_API frame_layout
{
public:
    frame_layout(int n, int cp_len);

    int n, cp_len;
    int guard; //!< at each end of the preamble, where echoes bring in other signals
    samples preamble;
    std::vector<int> pilot_places, data_places;
    int header_blocks;

    int payload_blocks(const frame_header& header) const;

    //! The first symbol after the prefix of a block; the header's blocks count too.
    std::int64_t body_start(int block) const;

    //! The samples in a burst of this many blocks.
    std::int64_t burst_length(int blocks, int sps) const;

    //! Writes the values of a block's pilots.
    void pilots(int block, cf* values) const;
};

} // namespace gr::ddwave
