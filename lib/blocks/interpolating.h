// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/restartable.h"

namespace gr::ddwave {

//! A block that makes a run of items from each one, and puts its tags on the run's first.
template <class Block>
class interpolating : public restartable<Block>
{
protected:
    interpolating() { this->set_tag_propagation_policy(gr::block::TPP_DONT); }

    //! From work(), for the \p items that it has read.
    void pass_tags(int items)
    {
        this->get_tags_in_window(d_tags, 0, 0, items);
        for (tag_t& tag : d_tags) {
            tag.offset = this->nitems_written(0) +
                         (tag.offset - this->nitems_read(0)) * this->interpolation();
            this->add_item_tag(0, tag);
        }
    }

private:
    std::vector<tag_t> d_tags;
};

} // namespace gr::ddwave
