// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "dsp/types.h"

#include <gnuradio/ddwave/path.h>

#include <map>

namespace gr::ddwave {

constexpr double max_amplitude = 1e18; //!< its square still fits a float

//! x[q - delay] as sum_k taps[k] x[q - first - k].
struct delay_filter {
    int first = 0;
    std::vector<float> taps;

    int last() const { return first + int(taps.size()) - 1; }

    //! Filters n samples; \p x must be readable wherever the taps reach.
    void operator()(const cf* x, cf* out, std::size_t n) const
    {
        simd().fir(out, x - first, taps.data(), taps.size(), false, n);
    }
};

//! Gives the filter for a delay.
using pulse = delay_filter (*)(double delay);

//! A fractional delay spreads this many samples to either side.
constexpr int interpolator_reach = 9;

//! One tap for a whole delay, else a windowed sinc, good up to 0.4 of the sample rate.
DDWAVE_API delay_filter interpolator(double delay);

//! A path without its gain: exp(2 pi i doppler (q - delay)) times the filtered input.
struct ray {
    double delay;
    double doppler;
    delay_filter filter;
};

DDWAVE_API std::vector<ray> trace(const std::vector<path>& paths,
                                  pulse shape = interpolator);

DDWAVE_API std::vector<double> powers_of(const std::vector<path>& paths);

//! gain exp(2 pi i doppler start): the weight of each ray when q counts from \p start.
DDWAVE_API std::vector<cd> amplitudes_at(const std::vector<path>& paths,
                                         std::int64_t start);

//! The indices of the paths (or rays) that share each value of \p member.
template <class T>
std::vector<std::vector<std::size_t>> group_by(const std::vector<T>& items,
                                               double T::*member)
{
    std::map<double, std::vector<std::size_t>> by_value;
    for (std::size_t i = 0; i < items.size(); ++i)
        by_value[items[i].*member].push_back(i);
    std::vector<std::vector<std::size_t>> groups;
    for (auto& entry : by_value)
        groups.push_back(std::move(entry.second));
    return groups;
}

//! Throws std::invalid_argument unless the voltage is finite and not negative.
void check_noise(double noise_voltage);

//! Throws std::invalid_argument unless a stream can begin at this sample number.
void check_start(std::int64_t start);

} // namespace gr::ddwave
