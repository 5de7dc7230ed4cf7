// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"

#include <deque>

namespace gr::ddwave {

/*!
 * y[q] = sum_p gain_p exp(2 pi i doppler_p (q - delay_p)) x[q - delay_p + a_p (q - q0)]
 *
 * A path that shifts the carrier by doppler_p runs faster by a_p = doppler_p / carrier.
 * The delays hold at q0, the latest restart. The paths drift apart from there, so the
 * kernel keeps all the input that lies between the slowest and the fastest.
 */
class DDWAVE_API stretch_kernel
{
public:
    static constexpr double max_stretch = 0.1;

    //! \param carrier in cycles per sample; \p start is the first sample's q
    stretch_kernel(const std::vector<path>& paths, double carrier, std::int64_t start);

    //! New delays hold from the next output on.
    void set_paths(const std::vector<path>& paths);
    void restart() { d_anchor = d_q; }

    void push(const cf* x, std::size_t count);

    //! The samples pushed for which there is no output yet.
    std::size_t owed() const { return d_first + std::int64_t(d_input.size()) - d_q; }

    //! How many of those can be made without more input.
    std::size_t ready() const;

    //! Writes up to owed() samples. What has not been pushed counts as zero.
    void pull(cf* y, std::size_t count);

private:
    double place(const path& p, std::int64_t q) const;
    cf at(double place) const;

    std::vector<path> d_paths;
    double d_carrier;
    std::int64_t d_start, d_q = 0, d_anchor = 0, d_first = 0; // the last three from start
    std::deque<cf> d_input;
};

} // namespace gr::ddwave
