// SPDX-License-Identifier: GPL-3.0-or-later
// The one member of link that needs the receiver. The others are in link/link.cc.

#include "receiver/stream_decoder.h"

namespace gr::ddwave {

std::vector<reception> link::decode(const gr_complex* samples,
                                    std::size_t count,
                                    int iterations,
                                    int threads,
                                    bool measure) const
{
    return decode(std::vector{ samples }, count, iterations, threads, measure);
}

std::vector<reception> link::decode(const std::vector<const gr_complex*>& antennas,
                                    std::size_t count,
                                    int iterations,
                                    int threads,
                                    bool measure) const
{
    std::vector<reception> found;
    stream_decoder decoder(
        *this, iterations,
        [&](reception& r, const auto&) { found.push_back(std::move(r)); }, {}, threads,
        {}, antennas.size());
    decoder.set_measure(measure);
    decoder.push(antennas.data(), count);
    decoder.flush();
    return found;
}

} // namespace gr::ddwave
