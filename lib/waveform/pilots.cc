// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/ray.h"
#include "dsp/require.h"

#include <gnuradio/ddwave/pilots.h>

namespace gr::ddwave {

pilots::pilots(std::vector<gr_complex> values, const std::vector<bool>& data)
    : d_values(std::move(values))
{
    constexpr float loudest = 1e6;
    require(d_values.size() == data.size(),
            "there are {} values and {} places for data; both need one for each symbol",
            d_values.size(), data.size());
    for (int k = 0; k < n(); ++k) {
        require(std::abs(d_values[k]) <= loudest,
                "values[{}] must be finite, with a modulus of at most {}", k, loudest);
        (data[k] ? d_data : d_known).push_back(k);
        d_superimposed = d_superimposed || (data[k] && d_values[k] != cf(0));
    }
    require(!d_data.empty(), "the pilots leave no place for data");
}

void pilots::insert(const gr_complex* data, gr_complex* block) const
{
    std::copy(d_values.begin(), d_values.end(), block);
    for (const int place : d_data)
        block[place] += *data++;
}

void pilots::extract(const gr_complex* block, gr_complex* data) const
{
    for (const int place : d_data)
        *data++ = block[place] - d_values[place];
}

void pilots::check_length(int length) const
{
    require(n() == length, "the pilots are for blocks of {}, but the waveform has n={}",
            n(), length);
}

} // namespace gr::ddwave
