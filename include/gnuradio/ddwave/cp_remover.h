// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/sync_decimator.h>

namespace gr::ddwave {

/*!
 * \brief A stream in, the last n of every cp_len + n samples out as a vector.
 *
 * It does not synchronize: the stream must begin with a prefix. Tags on any sample of a
 * block move to its vector. Samples that fill no block at the end are dropped.
 */
class DDWAVE_API cp_remover : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<cp_remover>;

    static sptr make(const waveform& wave, int cp_len);
};

} // namespace gr::ddwave
