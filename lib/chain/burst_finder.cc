// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain/burst_finder.h"
#include "chain/burst_aligner.h"
#include "estimation/front/image_canceller.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t slice = 8192; // samples taken in at a time, to stay in the cache

} // namespace

struct burst_finder::parts {
    parts(int n, int cp_len, int blocks, int sps)
        : layout(n, cp_len, blocks, sps),
          detect(history, layout.opening, sps),
          image(history, layout.opening, sps),
          align(history, layout)
    {
    }

    const sounded_layout layout;
    sample_history history;
    detector detect;
    image_canceller image;
    burst_aligner align;
    std::int64_t search = 0; // the first start that has not been tried
    std::optional<detection> found;
};

burst_finder::burst_finder(int n, int cp_len, int blocks, int sps, listener report)
    : d_parts(std::make_unique<parts>(n, cp_len, blocks, sps)),
      d_report(std::move(report))
{
}

burst_finder::~burst_finder() = default;

void burst_finder::set_paths_wanted(bool wanted)
{
    d_parts->align.set_paths_wanted(wanted);
}

void burst_finder::push(const cf* x, std::size_t count)
{
    parts& p = *d_parts;
    for (std::size_t done = 0; done < count; done += slice) {
        p.history.append(x + done, std::min(slice, count - done));
        advance(false);
        p.history.forget_before(p.search - 2 * pulse_reach * p.layout.sps);
    }
}

void burst_finder::flush()
{
    advance(true);
    d_parts->search = d_parts->history.end();
}

void burst_finder::advance(bool ended)
{
    parts& p = *d_parts;
    const std::int64_t end = p.history.end();
    while (true) {
        while (!p.found && p.search + p.detect.span() <= end)
            if (!(p.found = p.detect.scan(p.search)))
                p.search += p.detect.hop();
        if (!p.found || (!ended && p.align.needs(*p.found) > end))
            return;
        p.image.learn(*p.found);
        std::optional<aligned_burst> burst = p.align(*p.found);
        if (burst)
            burst->image_db = p.image.level_db();
        p.search = burst ? p.align.after()
                         : p.found->start.floor() + p.layout.guard() * p.layout.sps;
        p.found.reset();
        d_report(std::move(burst));
    }
}

} // namespace gr::ddwave
