// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/burst_encoder.h"
#include "coding/constellation.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t lead = pulse_shaper::lead;

} // namespace

frame_header header_for(const link& settings, std::size_t length, std::uint16_t sequence)
{
    check_payload(length);
    return { settings.wave().d(),   header_beta(settings.wave().beta()),
             settings.modulation(), settings.code(),
             int(length),           sequence };
}

void burst_encoder::operator()(const link& settings,
                               const bytes& header,
                               const bytes& payload,
                               cf* burst)
{
    const auto [frame, length] = symbols(settings, header, payload);
    d_shape(frame, length + 2 * pulse_reach + quiet_symbols, settings.sps(),
            pulse_shaper::range::clipped, burst);
}

std::pair<const cf*, std::size_t>
burst_encoder::symbols(const link& settings, const bytes& header, const bytes& payload)
{
    const int n = settings.wave().n(), cp_len = settings.cp_len();
    const frame_layout& layout = d_layouts.get({ n, cp_len }, n, cp_len);
    const frame_header mode = header_for(settings, payload.size(), 0);
    const int payload_blocks = layout.payload_blocks(mode);
    const int blocks = layout.header_blocks + payload_blocks;
    const std::size_t count = layout.burst_length(blocks, 1);

    d_symbols.resize(std::max(d_symbols.size(), lead + count));
    std::copy(layout.preamble.begin(), layout.preamble.end(), &d_symbols[lead]);
    add_blocks(layout, { 1, 0, header_modulation, header_code }, header, 0,
               layout.header_blocks);
    add_blocks(layout, mode, payload, layout.header_blocks, payload_blocks);
    const std::size_t length = layout.body_start(blocks) - cp_len;
    std::fill(d_symbols.begin() + lead + length, d_symbols.begin() + lead + count, 0);
    return { &d_symbols[lead], length };
}

void burst_encoder::add_blocks(const frame_layout& layout,
                               const frame_header& mode,
                               const bytes& message,
                               int first,
                               int count)
{
    block_kernels& kernels = d_kernels(layout.n, mode.d, mode.beta, layout.cp_len);
    const constellation& points = constellation::of(mode.modulation);
    d_data.resize(layout.data_places.size());
    d_pilots.resize(layout.pilot_places.size());
    d_block.resize(layout.n);

    const std::size_t block_bits = d_data.size() * points.bits();
    const bytes& bits =
        d_codec.encode(message, mode.code, mode.modulation, count * block_bits);
    for (int b = 0; b < count; ++b) {
        points.map(&bits[b * block_bits], d_data.data(), d_data.size());
        layout.pilots(first + b, d_pilots.data());
        scatter(d_data.data(), layout.data_places, d_block.data());
        scatter(d_pilots.data(), layout.pilot_places, d_block.data());
        cf* body = &d_symbols[lead + layout.body_start(first + b)];
        kernels.modulate(d_block.data(), body);
        kernels.guard.fill(body);
    }
}

} // namespace gr::ddwave
