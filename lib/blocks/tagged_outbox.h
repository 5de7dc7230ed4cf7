// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

#include <algorithm>
#include <deque>

namespace gr::ddwave {

//! Runs of items that wait for room in a block's output, each with tags for its first.
template <class Vector>
class tagged_outbox
{
public:
    explicit tagged_outbox(gr::block& block) : d_block(block) {}

    bool empty() const { return d_runs.empty(); }

    void add(Vector items, std::vector<tag_t> tags)
    {
        d_runs.push_back({ std::move(items), std::move(tags) });
    }

    //! Gives up the rest of a run whose beginning and tags are gone.
    void abandon()
    {
        if (d_written > 0)
            d_runs.pop_front();
        d_written = 0;
    }

    //! Returns the number of items that \p stream now holds.
    int write(void* stream, int space)
    {
        int done = 0;
        while (done < space && !empty()) {
            auto& [items, tags] = d_runs.front();
            for (tag_t& tag : tags) {
                tag.offset = d_block.nitems_written(0) + done;
                d_block.detail()->add_item_tag(0, tag);
            }
            tags.clear();
            const int count =
                std::min<std::size_t>(space - done, items.size() - d_written);
            std::copy_n(&items[d_written], count,
                        static_cast<typename Vector::value_type*>(stream) + done);
            done += count;
            if ((d_written += count) == items.size()) {
                d_runs.pop_front();
                d_written = 0;
            }
        }
        return done;
    }

private:
    gr::block& d_block;
    std::deque<std::pair<Vector, std::vector<tag_t>>> d_runs;
    std::size_t d_written = 0; // of the first run
};

} // namespace gr::ddwave
