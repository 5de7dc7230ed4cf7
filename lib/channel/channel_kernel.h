// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/fading.h"

namespace gr::ddwave {

/*!
 * y[q] = sum_p gain_p exp(2 pi i doppler_p (q - delay_p)) x[q - delay_p] + noise[q]
 *
 * The input is zero before its first sample, which has the number \p start.
 */
class DDWAVE_API channel_kernel
{
public:
    channel_kernel(const std::vector<path>& paths,
                   double noise_voltage,
                   std::uint64_t seed,
                   std::int64_t start);

    void set_paths(const std::vector<path>& paths);
    void set_noise_voltage(double noise_voltage);
    const std::vector<path>& paths() const { return d_paths; }
    double noise_voltage() const { return d_noise_voltage; }

    //! How many samples past x[q] the fractional delays need for y[q].
    std::size_t lookahead() const { return d_lookahead; }

    //! Consumes and produces \p count samples. It looks ahead into x[count..known), and
    //! takes what lies beyond as zero.
    void operator()(const cf* x, std::size_t known, cf* y, std::size_t count);

private:
    void keep_history(std::size_t length);

    std::vector<path> d_paths;
    std::vector<tap_group> d_groups;
    double d_noise_voltage = 0;
    std::uint64_t d_seed;
    std::int64_t d_q;
    std::size_t d_lookahead = 0;
    std::size_t d_kept = 0; // samples of history before d_input[d_now]
    std::size_t d_now = 0;
    samples d_input, d_gain, d_delayed;
};

} // namespace gr::ddwave
