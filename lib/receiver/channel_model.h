// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/section.h"

namespace gr::ddwave {

/*!
 * \brief One way of describing a burst's channel, and of reading its sections through it.
 *
 * It reads a section in steps. Each step uses only the samples before needs(), so the
 * result does not depend on how the stream is cut.
 */
class channel_model
{
public:
    virtual ~channel_model() = default;

    virtual void begin(const section& part) = 0;

    //! The sample number up to which step() needs the stream.
    virtual std::int64_t needs() const = 0;

    //! Returns true when the section is over, and \p result is complete.
    virtual bool step(reading& result) = 0;

    //! True if the next step reads the whole section, and is worth a thread of its own.
    virtual bool long_step_next() const { return false; }

    //! False if the frame may have been cut short or overrun by another.
    virtual bool healthy() const = 0;

    //! Fills in what it has learned of the channel and the radios.
    virtual void describe(reception& result) = 0;
};

} // namespace gr::ddwave
