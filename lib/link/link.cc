// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/require.h"
#include "link/burst_encoder.h"

namespace gr::ddwave {

link::link(const waveform& wave,
           int cp_len,
           ddwave::modulation modulation,
           ddwave::code code,
           int sps)
    : d_wave(wave), d_cp_len(cp_len), d_modulation(modulation), d_code(code), d_sps(sps)
{
    require(wave.n() >= 64 && wave.n() <= 4096, "n={} must be from 64 to 4096 for a link",
            wave.n());
    require(
        std::abs(wave.beta()) < max_beta,
        "beta={} must lie between -{} and {} for a link; beta - {} has the same lattice",
        wave.beta(), max_beta, max_beta, wave.m() * std::trunc(wave.beta() / wave.m()));
    require(
        wave.gamma().empty(),
        "a link takes no gamma: the header cannot carry it, and it changes no lattice");
    check_prefix(wave, cp_len);
    require(sps >= 2 && sps <= 16, "sps={} must be from 2 to 16 samples per symbol", sps);
}

std::size_t link::burst_length(std::size_t length) const
{
    thread_local recent<std::pair<int, int>, frame_layout> layouts;
    const frame_layout& layout =
        layouts.get({ d_wave.n(), d_cp_len }, d_wave.n(), d_cp_len);
    const int payload_blocks = layout.payload_blocks(header_for(*this, length, 0));
    return layout.burst_length(layout.header_blocks + payload_blocks, d_sps);
}

std::vector<cf> link::encode(const bytes& payload, std::uint16_t sequence) const
{
    thread_local burst_encoder encoder;
    std::vector<cf> burst(burst_length(payload.size()));
    encoder(*this, pack_header(header_for(*this, payload.size(), sequence)), payload,
            burst.data());
    return burst;
}

} // namespace gr::ddwave
