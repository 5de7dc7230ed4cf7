// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <utility>

namespace gr::ddwave {

/*!
 * \brief The base of every block here, for flowgraphs that are started more than once.
 *
 * At unlock(), as at stop(), wait() and start(), GNU Radio throws away all buffered items
 * and tags, and counts items from 0 again. So a stream breaks there.
 *
 * It also notes each buffer's size as the block's maximum, and a block with a maximum
 * has its minimum ignored. That note is taken back before the next buffers are made.
 */
template <class Block>
class restartable : public Block
{
public:
    bool check_topology(int, int) final
    {
        for (std::size_t port = 0; port < d_limits.size(); ++port)
            if (this->max_output_buffer(port) == d_limits[port].noted)
                this->set_max_output_buffer(port, d_limits[port].asked);
        d_limits.resize(this->output_signature()->max_streams());
        for (std::size_t port = 0; port < d_limits.size(); ++port)
            d_limits[port].asked = this->max_output_buffer(port);
        if (std::exchange(d_fresh_remains, false))
            salvage();
        plan_buffers();
        return true;
    }

    bool start() final
    {
        for (std::size_t port = 0; port < d_limits.size(); ++port)
            d_limits[port].noted = this->max_output_buffer(port);
        d_fresh_remains = true;
        if (std::exchange(d_has_run, true))
            resume();
        prepare();
        return true;
    }

protected:
    //! Between two runs, while no thread runs and the last run's buffers still stand.
    virtual void salvage() {}

    //! Before every run, and before its buffers are made.
    virtual void plan_buffers() {}

    //! At the start of every run but the first.
    virtual void resume() {}

    //! At the start of every run, after that. No block's work has begun.
    virtual void prepare() {}

private:
    struct limit {
        long asked = -1, noted = -1; // by the user, and by GNU Radio
    };

    std::vector<limit> d_limits;
    bool d_has_run = false, d_fresh_remains = false;
};

} // namespace gr::ddwave
