// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ddwave/channel.h>
#include <gnuradio/ddwave/cp_inserter.h>
#include <gnuradio/ddwave/cp_remover.h>
#include <gnuradio/ddwave/demodulator.h>
#include <gnuradio/ddwave/modulator.h>
#include <gnuradio/ddwave/receiver.h>
#include <gnuradio/ddwave/transmitter.h>

namespace gr::ddwave::bindings {
namespace {

using namespace py::literals;

template <class Class>
Class with_channel_settings(Class bound)
{
    using Block = typename Class::type;
    return bound.def("set_paths", &Block::set_paths, "paths"_a, without_gil())
        .def("paths", &Block::paths, without_gil())
        .def("set_noise_voltage", &Block::set_noise_voltage, "noise_voltage"_a,
             without_gil())
        .def("noise_voltage", &Block::noise_voltage, without_gil());
}

template <class Block>
auto make_prefix_block(const waveform& wave, const whole& cp_len)
{
    return Block::make(wave, cp_len.as("cp_len"));
}

auto make_channel(const std::vector<path>& paths,
                  double noise_voltage,
                  const whole& seed,
                  const whole& start,
                  const std::string& length_tag)
{
    return channel::make(paths, noise_voltage, seed.as<std::uint64_t>("seed"),
                         start.as<std::int64_t>("start"), length_tag);
}

auto make_demodulator(const waveform& wave,
                      const whole& cp_len,
                      const std::vector<path>& paths,
                      double noise_voltage,
                      const whole& iterations,
                      const whole& start)
{
    return demodulator::make(wave, cp_len.as("cp_len"), paths, noise_voltage,
                             iterations.as("iterations"),
                             start.as<std::int64_t>("start"));
}

} // namespace

void bind_blocks(py::module_& m)
{
    block_class<modulator, sync_block>(
        m, "modulator", "Vectors of n symbols in, vectors of n samples out: x = B s.")
        .def(py::init(&modulator::make), "waveform"_a)
        .def("set_waveform", &modulator::set_waveform, "waveform"_a, without_gil());

    block_class<cp_inserter, sync_interpolator, sync_block>(
        m, "cp_inserter", "Vectors of n samples in; out, each behind cp_len of prefix.")
        .def(py::init(&make_prefix_block<cp_inserter>), "waveform"_a, "cp_len"_a)
        .def("set_waveform", &cp_inserter::set_waveform, "waveform"_a, without_gil());

    block_class<cp_remover, sync_decimator, sync_block>(
        m, "cp_remover", "A stream in; out, the last n of every cp_len + n samples.")
        .def(py::init(&make_prefix_block<cp_remover>), "waveform"_a, "cp_len"_a);

    with_channel_settings(
        block_class<channel>(m, "channel",
                             "y[q] = sum of gain exp(2 pi i doppler (q - delay)) "
                             "x[q - delay], plus noise of power noise_voltage**2."))
        .def(py::init(&make_channel), "paths"_a, "noise_voltage"_a = 0, "seed"_a = 0,
             "start"_a = 0, "length_tag"_a = "");

    with_channel_settings(
        block_class<demodulator, sync_block>(
            m, "demodulator", "Vectors of n samples in, equalized for known paths out."))
        .def(py::init(&make_demodulator), "waveform"_a, "cp_len"_a, "paths"_a,
             "noise_voltage"_a = 0, "iterations"_a = 0, "start"_a = 0)
        .def("set_waveform", &demodulator::set_waveform, "waveform"_a, without_gil())
        .def("set_iterations", &set_iterations<demodulator>, "iterations"_a)
        .def("iterations", &demodulator::iterations, without_gil())
        .def("leakage", &demodulator::leakage, without_gil());

    block_class<transmitter, sync_block>(
        m, "transmitter", "PDUs of bytes in on port 'pdus'; one tagged burst each out.")
        .def(py::init([](const link& settings, const whole& queue_bytes) {
                 return transmitter::make(settings,
                                          queue_bytes.as<std::size_t>("queue_bytes"));
             }),
             "link"_a, "queue_bytes"_a = 1 << 24)
        .def("set_link", &transmitter::set_link, "link"_a)
        .def("set_waveform", &transmitter::set_waveform, "waveform"_a)
        .def("waveform",
             [](const transmitter& t) {
                 const waveform w = t.wave();
                 return py::module_::import("gnuradio.ddwave")
                     .attr("Waveform")(w.n(), w.d(), w.beta());
             })
        .def("sent", &transmitter::sent)
        .def("dropped", &transmitter::dropped)
        .def("queued", &transmitter::queued);

    block_class<receiver>(
        m, "receiver",
        "Samples in; packets out on port 'pdus', with 'reports' and 'symbols'.")
        .def(py::init([](const link& settings, const whole& iterations, double samp_rate,
                         std::optional<bool> live) {
                 return receiver::make(settings, iterations.as("iterations"), samp_rate,
                                       live);
             }),
             "link"_a, "iterations"_a = 16, "samp_rate"_a = 0, "live"_a = py::none())
        .def("set_iterations", &set_iterations<receiver>, "iterations"_a)
        .def("iterations", &receiver::iterations)
        .def("detections", &receiver::detections)
        .def("packets", &receiver::packets)
        .def("header_failures", &receiver::header_failures)
        .def("crc_failures", &receiver::crc_failures)
        .def("overflows", &receiver::overflows)
        .def("abandoned", &receiver::abandoned);
}

} // namespace gr::ddwave::bindings
