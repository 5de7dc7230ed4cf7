// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/shape.h"
#include "estimation/front/sample_history.h"

namespace gr::ddwave {

constexpr double clock_spread = 50e-6; //!< between two radios, one standard deviation

//! The share of a signal's power that a timing of this variance, in symbols, gets wrong.
constexpr double timing_error(double variance) { return pi * pi / 3 * variance; }

//! A place in a stream. Its two parts keep the fraction exact however long the stream is.
struct instant {
    std::int64_t origin = 0;
    double offset = 0; //!< samples

    instant operator+(double samples) const { return { origin, offset + samples }; }
    std::int64_t floor() const { return origin + std::int64_t(std::floor(offset)); }
};

//! What is taken out of the samples before they are filtered.
struct front_end {
    cf dc = 0;
    double frequency = 0; //!< cycles per symbol
    instant in_phase;     //!< where that rotation is zero
    float gain = 1;
};

//! Filters with the shaping pulse and samples once a symbol, at any instants.
class matched_filter
{
public:
    //! \param reach symbols of the pulse used on either side
    matched_filter(sample_history& history, int sps, int reach);

    void tune(const front_end& settings);
    const front_end& tuning() const { return d_front; }

    //! Samples needed past the last instant.
    int margin() const { return (d_reach + 1) * d_sps; }

    //! \p count symbols from \p first on, sps (1 + stretch) samples apart.
    void operator()(instant first, double stretch, cf* out, std::size_t count);

private:
    void segment(instant first, cf* out, std::size_t count);
    void choose_taps(int phase, double fraction);
    void
    both_phases(const cf* x, double fraction, double since, cf* out, std::size_t count);

    sample_history& d_history;
    int d_sps, d_reach;
    const shape& d_pulse;
    front_end d_front;
    samples d_rotation, d_phase;
    std::vector<float> d_taps, d_pairs; // of one phase, and as halving_fir() takes both
    double d_fraction = NAN;            // of a sample, for which the pairs were made
};

} // namespace gr::ddwave
