// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ddwave/channel.h>
#include <gnuradio/ddwave/cp_inserter.h>
#include <gnuradio/ddwave/cp_remover.h>
#include <gnuradio/ddwave/demodulator.h>
#include <gnuradio/ddwave/framer.h>
#include <gnuradio/ddwave/modulator.h>
#include <gnuradio/ddwave/receiver.h>
#include <gnuradio/ddwave/synchronizer.h>
#include <gnuradio/ddwave/transmitter.h>

namespace gr::ddwave::bindings {
namespace {

using namespace py::literals;

template <class Class>
Class with_channel_settings(Class bound)
{
    using Block = typename Class::type;
    return bound.def("paths", &Block::paths, without_gil())
        .def("set_noise_voltage", &Block::set_noise_voltage, "noise_voltage"_a,
             without_gil())
        .def("noise_voltage", &Block::noise_voltage, without_gil());
}

template <class Block>
auto make_prefix_block(const waveform& wave, const whole& cp_len)
{
    return Block::make(wave, cp_len.as("cp_len"));
}

//! A demodulator may have no paths until a tag brings some.
std::vector<path> paths_or_none(const py::object& given)
{
    const bool none = py::hasattr(given, "__len__") && !py::isinstance<py::str>(given) &&
                      py::len(given) == 0;
    return none ? std::vector<path>() : given.cast<std::vector<path>>();
}

burst_options options_of(const whole& pad_before, const whole& pad_after, bool sob_eob)
{
    return { pad_before.as("pad_before"), pad_after.as("pad_after"), sob_eob };
}

auto make_demodulator(const waveform& wave,
                      const whole& cp_len,
                      const py::object& paths,
                      double noise_voltage,
                      const whole& iterations,
                      const whole& start,
                      const std::string& detector,
                      const std::string& modulation,
                      const std::optional<pilots>& known)
{
    return demodulator::make(wave, cp_len.as("cp_len"), paths_or_none(paths),
                             noise_voltage, iterations.as("iterations"),
                             start.as<std::int64_t>("start"), detector, modulation,
                             known);
}

} // namespace

void bind_blocks(py::module_& m)
{
    block_class<modulator, sync_interpolator, sync_block>(
        m, "modulator",
        "Vectors of n symbols in, vectors of n samples out: x = B s. "
        "With cp_len, a stream out, with the prefixes.")
        .def(py::init([](const waveform& wave, const py::object& cp_len) {
                 return cp_len.is_none()
                            ? modulator::make(wave)
                            : modulator::make(wave, whole{ cp_len }.as("cp_len"));
             }),
             "waveform"_a, "cp_len"_a = py::none())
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
                             "x[q - delay], plus noise of power noise_voltage**2."));

    with_channel_settings(
        block_class<demodulator, sync_block>(
            m, "demodulator", "Vectors of n samples in, equalized for known paths out."))
        .def(py::init(&make_demodulator), "waveform"_a, "cp_len"_a, "paths"_a,
             "noise_voltage"_a = 0, "iterations"_a = 0, "start"_a = 0, "detector"_a = "",
             "modulation"_a = "qpsk", "pilots"_a = py::none())
        .def(
            "set_paths",
            [](demodulator& block, const py::object& given) {
                const std::vector<path> paths = paths_or_none(given);
                unlocked([&] { block.set_paths(paths); });
            },
            "paths"_a)
        .def("set_waveform", &demodulator::set_waveform, "waveform"_a, without_gil())
        .def("set_iterations", &set_iterations<demodulator>, "iterations"_a)
        .def("iterations", &demodulator::iterations, without_gil())
        .def("set_pilots", &demodulator::set_pilots, "pilots"_a, without_gil())
        .def("leakage", &demodulator::leakage, without_gil());

    block_class<framer>(
        m, "framer",
        "Blocks with their prefixes in; out, tagged bursts between two soundings.")
        .def(py::init([](const whole& n, const whole& cp_len, const whole& blocks,
                         const whole& sps, const whole& pad_before,
                         const whole& pad_after, bool sob_eob) {
                 return framer::make(n.as("n"), cp_len.as("cp_len"), blocks.as("blocks"),
                                     sps.as("sps"),
                                     options_of(pad_before, pad_after, sob_eob));
             }),
             "n"_a, "cp_len"_a, "blocks"_a, "sps"_a = 2, "pad_before"_a = 0,
             "pad_after"_a = 0, "sob_eob"_a = false)
        .def("burst_length", &framer::burst_length)
        .def("sent", &framer::sent);

    block_class<synchronizer>(
        m, "synchronizer",
        "A framer's bursts in; out, its input again, tagged with the measured paths.")
        .def(py::init([](const whole& n, const whole& cp_len, const whole& blocks,
                         const whole& sps, double samp_rate) {
                 return synchronizer::make(n.as("n"), cp_len.as("cp_len"),
                                           blocks.as("blocks"), sps.as("sps"), samp_rate);
             }),
             "n"_a, "cp_len"_a, "blocks"_a, "sps"_a = 2, "samp_rate"_a = 0)
        .def("bursts", &synchronizer::bursts)
        .def("dropped", &synchronizer::dropped)
        .def("overflows", &synchronizer::overflows);

    block_class<transmitter, sync_block>(
        m, "transmitter",
        "Packets in, on port 'pdus' or as tagged bytes; one burst each out.")
        .def(py::init([](const link& settings, const whole& queue_bytes,
                         const std::string& length_tag, const whole& pad_before,
                         const whole& pad_after, bool sob_eob) {
                 return transmitter::make(
                     settings, queue_bytes.as<std::size_t>("queue_bytes"), length_tag,
                     options_of(pad_before, pad_after, sob_eob));
             }),
             "link"_a, "queue_bytes"_a = 1 << 24, "length_tag"_a = "", "pad_before"_a = 0,
             "pad_after"_a = 0, "sob_eob"_a = false)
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
                         std::optional<bool> live, const std::string& length_tag,
                         const whole& threads, bool measure, const whole& antennas) {
                 return receiver::make(settings, iterations.as("iterations"), samp_rate,
                                       live, length_tag, threads.as("threads"), measure,
                                       antennas.as("antennas"));
             }),
             "link"_a, "iterations"_a = 16, "samp_rate"_a = 0, "live"_a = py::none(),
             "length_tag"_a = "", "threads"_a = 1, "measure"_a = false, "antennas"_a = 1)
        .def("set_measure", &receiver::set_measure, "measure"_a)
        .def("measure", &receiver::measure)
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
