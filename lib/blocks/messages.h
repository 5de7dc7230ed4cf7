// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/link.h>

namespace gr::ddwave {

// Readers of messages. Each throws std::invalid_argument for anything else, and also
// takes its value as a (name . value) pair, which is what GRC's widgets send.

//! A whole or real number.
double read_real(const pmt::pmt_t& message, const char* name);

//! A vector, tuple or list of paths: each (delay, doppler[, gain]), or a dict of those.
std::vector<path> read_paths(const pmt::pmt_t& message);

//! \p now, changed by a dict of any of d, beta, modulation and code. d and beta go
//! together: with one, the other is 1 or 0.
link read_link(const pmt::pmt_t& message, const link& now);

//! Throws std::invalid_argument unless one receiver can follow both links.
void check_same_frame(const link& next, const link& now);

//! A time as UHD keeps it.
struct radio_time {
    std::int64_t seconds;
    double fraction;

    radio_time operator+(double later) const;
    double operator-(const radio_time& earlier) const;
};

//! A tuple or pair of whole seconds and their fraction.
radio_time read_time(const pmt::pmt_t& message, const char* name);

//! The tuple that UHD's blocks use. A time before zero is zero.
pmt::pmt_t write_time(radio_time time);

//! A vector of (delay, doppler, gain) tuples.
pmt::pmt_t write_paths(const std::vector<path>& paths);

//! A short description, for an error about a message.
std::string describe(const pmt::pmt_t& message);

//! True for a dict. pmt::is_dict() is true for every pair.
bool is_mapping(const pmt::pmt_t& message);

//! Gives \p block an input port on which a bad message is logged and dropped.
template <class Handler>
void listen(gr::basic_block& block,
            gr::logger_ptr logger,
            const char* port,
            Handler handler)
{
    block.message_port_register_in(pmt::mp(port));
    block.set_msg_handler(pmt::mp(port), [=](const pmt::pmt_t& message) {
        try {
            handler(message);
        } catch (const std::exception& error) {
            logger->error("dropped a message on port '{}': {}", port, error.what());
        }
    });
}

//! The ports "paths" and "noise_voltage", which call the setters of the same names.
template <class Block>
void listen_for_channel(Block& block, gr::logger_ptr logger)
{
    listen(block, logger, "paths",
           [&](const auto& m) { block.set_paths(read_paths(m)); });
    listen(block, logger, "noise_voltage", [&](const auto& m) {
        block.set_noise_voltage(read_real(m, "noise_voltage"));
    });
}

} // namespace gr::ddwave
