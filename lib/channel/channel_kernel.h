// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/tiled_gain.h"

#include <gnuradio/ddwave/trace.h>

#include <optional>

namespace gr::ddwave {

/*!
 * y[q] = sum_p gain_p exp(2 pi i doppler_p (q - delay_p)) x[q - delay_p] + noise[q]
 *
 * A trace may stand in for the paths, and a Doppler rate turns the sum by
 * exp(i pi rate q^2). The input is zero before its first sample, which has the number \p
 * start.
 */
class DDWAVE_API channel_kernel
{
public:
    channel_kernel(const std::vector<path>& paths,
                   double noise_voltage,
                   std::uint64_t seed,
                   std::int64_t start);

    void set_paths(const std::vector<path>& paths);
    void set_trace(const tap_trace& trace);
    void set_doppler_rate(double rate);
    void set_noise_voltage(double noise_voltage);

    //! Empty while a trace is replayed.
    const std::vector<path>& paths() const { return d_paths; }
    double noise_voltage() const { return d_noise_voltage; }

    double doppler_rate() const { return d_doppler_rate; }

    //! The samples after which the gains start again; 0 unless a trace has an end.
    std::int64_t period() const { return d_period; }

    //! q of the next sample.
    std::int64_t position() const { return d_q; }

    //! How many samples past x[q] the fractional delays need for y[q].
    std::size_t lookahead() const { return d_lookahead; }

    //! Consumes and produces \p count samples. It looks ahead into x[count..known), and
    //! takes what lies beyond as zero.
    void operator()(const cf* x, std::size_t known, cf* y, std::size_t count);

private:
    void set_filters(std::vector<delay_filter> filters);
    void keep_history(std::size_t length);
    const cf* gain(std::size_t tap, std::size_t count);

    std::vector<path> d_paths;
    std::vector<delay_filter> d_filters;
    std::vector<fading> d_fadings;     // for each filter, unless
    std::vector<tiled_gain> d_replays; // these are
    std::optional<tiled_gain> d_sweep;
    std::int64_t d_period = 0;
    double d_doppler_rate = 0;
    double d_noise_voltage = 0;
    std::uint64_t d_seed;
    std::int64_t d_q;
    std::size_t d_lookahead = 0;
    std::size_t d_kept = 0; // samples of history before d_input[d_now]
    std::size_t d_now = 0;
    samples d_input, d_gain, d_delayed;
};

} // namespace gr::ddwave
