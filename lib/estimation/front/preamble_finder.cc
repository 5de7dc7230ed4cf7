// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/preamble_finder.h"

namespace gr::ddwave {

std::optional<detection>
first_preamble(const link& settings, const cf* x, std::size_t count)
{
    const frame_layout layout(settings.wave().n(), settings.cp_len());
    sample_history history;
    detector detect(history, layout, settings.sps());
    history.append(x, count);
    for (std::int64_t first = 0; first + detect.hop() <= history.end();
         first += detect.hop())
        if (const auto found = detect.scan(first))
            return found;
    return {};
}

} // namespace gr::ddwave
