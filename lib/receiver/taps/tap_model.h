// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/channel_hint.h"
#include "estimation/front/matched_filter.h"
#include "link/block_kernels.h"
#include "receiver/channel_model.h"
#include "receiver/taps/pilot_fit.h"

namespace gr::ddwave {

/*!
 * \brief The channel as taps that are measured once, and corrected by each block's
 * pilots.
 *
 * This is the usual OFDM receiver. It reads only OFDM, with one tap for each symbol, and
 * costs the same however many paths there are.
 */
class tap_model final : public channel_model
{
public:
    static bool reads(const frame_header& mode) { return mode.d == 1 && mode.beta == 0; }

    tap_model(sample_history& history,
              const frame_layout& layout,
              int sps,
              codec& coding);

    //! Measures the taps. \p origin is the preamble's first symbol on the strongest path.
    void sound(instant origin, const front_end& front);

    //! In place of that, takes the \p only path of a frame whose header has been read.
    void assume(instant origin, const front_end& front, const path& only, double noise);

    const tap_sounding& sounding() const { return *d_taps; }
    const cf* unexplained() { return d_sounder.residual(); } //!< of the preamble
    bool crowded() const;

    //! The sounding, for a model that samples from \p start on.
    channel_hint hint(instant start) const;

    //! It describes a section of any waveform, but steps only through one that it
    //! reads().
    void begin(const section& part) override;
    std::int64_t needs() const override;
    bool step(reading& result) override;
    bool healthy() const override { return d_healthy; }
    void describe(reception& result) override;

private:
    instant when(double symbol) const;
    void start(int block);
    void respond();
    void follow_phase();
    void advance_clock();
    void follow_clock();
    double leakage() const;
    double doppler_spread() const;

    const frame_layout& d_layout;
    const int d_sps, d_n;
    codec& d_codec;
    matched_filter d_filter;
    tap_sounder d_sounder;
    pilot_fit d_fit;
    fft d_backward;

    const tap_sounding* d_taps = nullptr;
    std::vector<path> d_paths;
    instant d_origin;
    int d_lead = 0;
    double d_noise = 0; // with what leaks between the symbols

    // A Kalman filter on how late the symbols are at d_now, and how fast that grows.
    double d_now = 0, d_timing = 0, d_stretch = 0;
    double d_timing_variance = 0, d_covariance = 0, d_stretch_variance = 0;

    section d_part;
    int d_block = 0; // the next
    bool d_healthy = true;
    double d_power = 0; // summed over the blocks so far
    int d_summed = 0;
    cf d_turn; // of all gains together

    samples d_response;               // by lag, from the window's start
    samples d_gains, d_pilot_gains;   // for the data and the pilots, before d_turn
    std::vector<float> d_snr;         // of the data
    std::vector<float> d_frequencies; // of the pilots, or 0 at the edge
    samples d_y, d_z, d_pilots, d_seen;
    llr_vector d_llrs;
};

} // namespace gr::ddwave
