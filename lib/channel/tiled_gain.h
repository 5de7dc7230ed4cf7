// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/fading.h"

#include <functional>

namespace gr::ddwave {

//! A gain that is worked out in tiles at fixed places, so that a value depends on q
//! alone.
class tiled_gain
{
public:
    //! Writes the fading::tile values from the given q on.
    using source = std::function<void(std::int64_t, cf*)>;

    explicit tiled_gain(source fill) : d_fill(std::move(fill)), d_values(fading::tile) {}

    //! The values from \p q to the end of its tile.
    const cf* at(std::int64_t q)
    {
        const int place = q % fading::tile;
        if (q - place != d_first)
            d_fill(d_first = q - place, d_values.data());
        return &d_values[place];
    }

private:
    source d_fill;
    samples d_values;
    std::int64_t d_first = -1;
};

} // namespace gr::ddwave
