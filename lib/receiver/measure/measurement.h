// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ordered_work.h"
#include "receiver/burst_copy.h"

namespace gr::ddwave {

/*!
 * \brief Replaces a reception's quick figures by those of a fit to its whole burst.
 *
 * That needs the payload: its CRC holds, or it is a test packet's. If it is neither, if
 * it took a notch to read it, or if \p may_go_on says no, \p result stays as it is. It
 * keeps no state between calls.
 */
void measure(reception& result,
             burst_copy& burst,
             const link& settings,
             const permit& may_go_on);

} // namespace gr::ddwave
