// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>

#include <optional>

namespace gr::ddwave {

/*!
 * \brief How far a block has fallen behind a source that does not wait.
 *
 * Only the time spent working counts, so samples that the source dropped leave no debt.
 */
class pace
{
public:
    //! For tests: every pace reads the seconds from \p now, or the real ones if null.
    DDWAVE_API static void set_clock(double (*now)());

    //! Around the work on samples that took \p air_time seconds to arrive.
    void begin();
    void end(double air_time);

    //! True if there is time for more work on a stream of \p rate samples a second or,
    //! if \p waiting, for doing nothing.
    bool allows(double rate, bool waiting) const;

private:
    double behind() const;

    double d_debt = 0; // seconds, before the work at hand
    std::optional<double> d_began;
};

} // namespace gr::ddwave
