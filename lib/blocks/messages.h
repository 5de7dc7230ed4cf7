// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/waveform.h>

namespace gr::ddwave {

// Readers of messages. Each throws std::invalid_argument for anything else, and also
// takes its value as a (name . value) pair, which is what GRC's widgets send.

//! A whole or real number.
double read_real(const pmt::pmt_t& message, const char* name);

//! A vector, tuple or list of paths: each (delay, doppler[, gain]), or a dict of those.
std::vector<path> read_paths(const pmt::pmt_t& message);

//! A dict of n, d and beta; n defaults to \p n, d to 1 and beta to 0.
waveform read_waveform(const pmt::pmt_t& message, int n);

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
