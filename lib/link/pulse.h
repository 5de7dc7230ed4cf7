// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"

namespace gr::ddwave {

constexpr double roll_off = 0.25;

//! The shaping pulse, of unit energy, at \p t symbols.
double root_raised_cosine(double t);

//! What a delay does between the shaping and the matched filter reaches this far.
constexpr int echo_reach = 6;

//! The share of the power that cutting the pulses off leaves unexplained, -45 dB.
constexpr double pulse_error = 3e-5;

//! The raised cosine delayed by \p delay symbols, sampled once a symbol.
delay_filter echo_filter(double delay);

//! As echo_filter(), for the pulses as the radios cut them off. It errs by -55 dB.
constexpr int cut_echo_reach = 12;
delay_filter cut_echo_filter(double delay);

//! The derivative of echo_filter() by the delay.
delay_filter echo_slope(double delay);

} // namespace gr::ddwave
