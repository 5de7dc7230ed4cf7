// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/block_kernels.h"
#include "link/pulse_shaper.h"

namespace gr::ddwave {

//! The header that \p settings give a payload of \p length bytes.
DDWAVE_API frame_header header_for(const link& settings,
                                   std::size_t length,
                                   std::uint16_t sequence);

//! Builds bursts. It keeps its tables and buffers from one to the next.
class DDWAVE_API burst_encoder
{
public:
    //! Writes settings.burst_length(payload.size()) samples. The header is taken as it
    //! comes, so that tests can send one that lies.
    void operator()(const link& settings,
                    const bytes& header,
                    const bytes& payload,
                    cf* burst);

    //! That burst's frame before its pulses are shaped, and its length. Valid until the
    //! next call.
    std::pair<const cf*, std::size_t>
    symbols(const link& settings, const bytes& header, const bytes& payload);

private:
    void add_blocks(const frame_layout& layout,
                    const frame_header& mode,
                    const bytes& message,
                    int first,
                    int count);

    recent<std::pair<int, int>, frame_layout> d_layouts;
    kernel_cache d_kernels;
    codec d_codec;
    samples d_symbols; // the frame, between zeros
    samples d_data, d_pilots, d_block;
    pulse_shaper d_shape;
};

} // namespace gr::ddwave
