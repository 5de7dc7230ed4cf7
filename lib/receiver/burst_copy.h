// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"

namespace gr::ddwave {

//! A burst's samples, under their numbers in the stream, for work that the stream does
//! not wait for.
struct burst_copy {
    sample_history history;
    detection found;
};

} // namespace gr::ddwave
