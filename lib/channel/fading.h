// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"

namespace gr::ddwave {

/*!
 * \brief The gain of paths that share a delay: sum_p gain_p exp(2 pi i doppler_p (q -
 * delay)).
 *
 * It is worked out in tiles at fixed places in the stream, so a value depends on q alone.
 * Within a tile, slow paths merge into one Taylor polynomial, however many they are; the
 * others have a table each. Nothing accumulates over more than a few tiles.
 */
class fading
{
public:
    static constexpr int tile = 512;

    explicit fading(const std::vector<path>& paths);

    //! Writes the gain at q = first to first + count.
    void operator()(std::int64_t first, cf* out, std::size_t count);

private:
    struct rotor {
        double doppler;
        cd gain;  // with the delay's phase
        cd step;  // over one tile
        cd value; // at the middle of the current tile
    };

    void enter(std::int64_t number);

    std::vector<rotor> d_rotors;
    std::vector<samples> d_tables; // one for each rotor, unless a polynomial serves
    std::vector<cf> d_weights;     // of the tables, or of the powers of time
    std::vector<const cf*> d_rows;
    std::vector<cd> d_moments;
    std::int64_t d_tile = -2;
};

//! The paths at one delay, which pay for it once.
struct tap_group {
    delay_filter filter;
    fading gain;
};

std::vector<tap_group> group_taps(const std::vector<path>& paths,
                                  pulse shape = interpolator);

} // namespace gr::ddwave
