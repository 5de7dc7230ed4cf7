// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chain/aligned_burst.h"

#include <functional>
#include <memory>
#include <optional>

namespace gr::ddwave {

/*!
 * \brief Finds the framer's bursts in a stream, and aligns them.
 *
 * Each step waits for a fixed set of samples, so results do not depend on how the stream
 * is cut. A burst with no end is searched again, for one that began inside it.
 */
class burst_finder
{
public:
    //! Called for every opening sounding: with nothing if no closing one followed.
    using listener = std::function<void(std::optional<aligned_burst>)>;

    burst_finder(int n, int cp_len, int blocks, int sps, listener report);
    ~burst_finder();

    //! As burst_aligner::set_paths_wanted().
    void set_paths_wanted(bool wanted);

    void push(const cf* x, std::size_t count);

    //! The stream ends or breaks here: finish what can be, and start afresh after it.
    void flush();

private:
    struct parts;

    void advance(bool ended);

    std::unique_ptr<parts> d_parts;
    listener d_report;
};

} // namespace gr::ddwave
