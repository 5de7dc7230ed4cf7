// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/known_part.h"
#include "link/burst_encoder.h"

namespace gr::ddwave {

samples known_part(const link& settings, std::size_t length)
{
    const frame_layout layout(settings.wave().n(), settings.cp_len());
    const frame_header mode = header_for(settings, std::max<std::size_t>(length, 1), 0);
    const int blocks = layout.header_blocks + (length ? layout.payload_blocks(mode) : 0);
    const std::size_t count = layout.burst_length(blocks, 1);

    samples symbols(pulse_shaper::lead + count), block(layout.n);
    samples pilots(layout.pilot_places.size());
    cf* const frame = &symbols[pulse_shaper::lead];
    std::copy(layout.preamble.begin(), layout.preamble.end(), frame);
    kernel_cache cache;
    for (int b = 0; b < blocks; ++b) {
        const bool is_header = b < layout.header_blocks;
        block_kernels& kernels = cache(layout.n, is_header ? 1 : mode.d,
                                       is_header ? 0 : mode.beta, layout.cp_len);
        std::fill(block.begin(), block.end(), 0);
        layout.pilots(b, pilots.data());
        scatter(pilots.data(), layout.pilot_places, block.data());
        kernels.modulate(block.data(), frame + layout.body_start(b));
        kernels.guard.fill(frame + layout.body_start(b));
    }
    samples burst(count * settings.sps());
    pulse_shaper()(frame, count, settings.sps(), pulse_shaper::range::linear,
                   burst.data());
    return burst;
}

} // namespace gr::ddwave
