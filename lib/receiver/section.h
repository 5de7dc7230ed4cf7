// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/constellation.h"
#include "dsp/ordered_work.h"
#include "link/frame.h"

namespace gr::ddwave {

constexpr int header_iterations = 8; //!< the header is read whatever the user's limit

//! The blocks of a frame that hold one code word: its header or its payload.
struct section {
    frame_header mode;
    int first = 0, last = 0; //!< blocks, the last not included
    int iterations = 0;      //!< the most for one block
    bytes header;            //!< as it was sent, if this is the payload

    bool is_header() const { return first == 0; }
};

inline section header_section(const frame_layout& layout, int iterations)
{
    const frame_header mode{ 1, 0, header_modulation, header_code, header_bytes };
    return { mode, 0, layout.header_blocks, iterations, {} };
}

inline section payload_section(const frame_layout& layout,
                               const frame_header& mode,
                               const bytes& header,
                               int iterations)
{
    const int first = layout.header_blocks;
    return { mode, first, first + layout.payload_blocks(mode), iterations, header };
}

//! Writes the \p count data symbols that carry \p message.
inline void symbols_of(const bytes& message,
                       const frame_header& mode,
                       std::size_t count,
                       codec& coding,
                       samples& symbols)
{
    const constellation& points = constellation::of(mode.modulation);
    symbols.resize(count);
    const bytes& bits =
        coding.encode(message, mode.code, mode.modulation, count * points.bits());
    points.map(bits.data(), symbols.data(), count);
}

//! What was made of a section.
struct reading {
    bytes message;           //!< empty if the CRC failed
    bytes guess;             //!< what the decoder made of it then
    std::vector<cf> symbols; //!< equalized, without the pilots
    int iterations = 0;      //!< the most that a block took
    bool too_weak = false;   //!< it was given up for want of SNR
};

} // namespace gr::ddwave
