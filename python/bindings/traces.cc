// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "channel/stretch_kernel.h"
#include "link/burst_encoder.h"
#include "link/known_part.h"
#include "sensing/map_fields.h"
#include "sensing/sensing.h"

#include <gnuradio/ddwave/channel.h>
#include <pybind11/functional.h>

namespace gr::ddwave::bindings {
namespace {

using namespace py::literals;

std::vector<path> as_paths(const py::object& given)
{
    return given.cast<std::vector<path>>();
}

channel::sptr make_channel(const py::object& paths,
                           double noise_voltage,
                           const whole& seed,
                           const whole& start,
                           const std::string& length_tag,
                           double doppler_rate,
                           double carrier)
{
    const auto made = [&](auto make, const auto& from) {
        return make(from, noise_voltage, seed.as<std::uint64_t>("seed"),
                    start.as<std::int64_t>("start"), length_tag, doppler_rate);
    };
    const auto block = py::isinstance<tap_trace>(paths)
                           ? made(channel::replay, paths.cast<tap_trace>())
                           : made(channel::make, as_paths(paths));
    if (carrier != 0)
        block->set_carrier(carrier);
    return block;
}

void set_paths(channel& block, const py::object& paths)
{
    if (py::isinstance<tap_trace>(paths))
        unlocked([&, trace = paths.cast<tap_trace>()] { block.set_trace(trace); });
    else
        unlocked([&, list = as_paths(paths)] { block.set_paths(list); });
}

array<gr_complex> gains_at(const tap_trace& trace, const array<std::int64_t>& times)
{
    const std::size_t paths = trace.delays().size(), count = times.size();
    array<gr_complex> gains({ count, paths });
    unlocked([&, to = gains.mutable_data()] {
        for (std::size_t i = 0; i < count; ++i)
            for (std::size_t p = 0; p < paths; ++p)
                trace.gains(p, times.data()[i], to + i * paths + p, 1);
    });
    return gains;
}

//! An array that takes the values over, since a map can fill tens of megabytes.
template <class T>
array<T> adopted(std::vector<T>&& values)
{
    auto* const kept = new std::vector<T>(std::move(values));
    const py::capsule owner(kept,
                            [](void* p) { delete static_cast<std::vector<T>*>(p); });
    return array<T>(kept->size(), kept->data(), owner);
}

//! \p sent is the link as the packet's header gives it, and \p meta the packet's.
py::tuple sense_packet(const link& sent,
                       const array<cf>& x,
                       const py::bytes& payload,
                       const py::dict& meta,
                       const std::function<bool()>& cancelled)
{
    const std::string data = payload;
    reception packet;
    packet.payload.assign(data.begin(), data.end());
    packet.header = header_for(sent, data.size(), meta["sequence"].cast<std::uint16_t>());
    packet.frequency_offset = meta["frequency_offset"].cast<double>();
    packet.clock_offset_ppm = meta["clock_offset_ppm"].cast<double>();
    if (py::len(meta["paths"]) > 0)
        packet.paths = meta["paths"].cast<std::vector<path>>();

    const auto position = meta["position"].cast<std::int64_t>();
    const std::int64_t first =
        std::clamp<std::int64_t>(position - sensed_before * sent.sps(), 0, x.size());
    packet.position = position - first;
    channel_map map = unlocked([&] {
        sample_history history;
        history.append(
            x.data() + first,
            std::min<std::size_t>(x.size() - first, sensed_before * sent.sps() +
                                                        sent.burst_length(data.size())));
        return sense(history, sent, packet, cancelled);
    });
    py::dict fields;
    list_map_fields(map, [&](const char* key, const auto& value) {
        if constexpr (std::is_arithmetic_v<std::decay_t<decltype(value)>>)
            fields[key] = value;
        else if (static_cast<const void*>(&value) != &map.gains)
            fields[key] = copied(value);
    });
    fields["gains"] = adopted(std::move(map.gains));
    return py::make_tuple(fields, adopted(std::move(map.power)));
}

} // namespace

void bind_traces(py::module_& m)
{
    py::class_<tap_trace>(m, "Trace")
        .def(py::init([](const array<double>& delays, const array<gr_complex>& gains,
                         double spacing, const array<std::size_t>& cuts) {
            const auto all = [](const auto& a) {
                return std::vector(a.data(), a.data() + a.size());
            };
            return tap_trace(all(delays), all(gains), spacing, all(cuts));
        }))
        .def_property_readonly("spacing", &tap_trace::spacing,
                               "Samples from one snapshot to the next.")
        .def_property_readonly("length", &tap_trace::length,
                               "The samples after which the trace starts again.")
        .def("_at", &gains_at);
    m.def("sense", &sense_packet, "link"_a, "samples"_a, "payload"_a, "meta"_a,
          "cancelled"_a = py::none());

    m.def("known_part", [](const link& settings, std::size_t length) {
        return copied(known_part(settings, length));
    });
    m.def("stretch",
          [](const array<cf>& x, const std::vector<path>& paths, double carrier) {
              auto y = shaped<cf>(x);
              unlocked([&, to = y.mutable_data()] {
                  stretch_kernel kernel(paths, carrier, 0);
                  kernel.push(x.data(), x.size());
                  kernel.pull(to, x.size());
              });
              return y;
          });

    // Whatever takes the channel block's paths takes a trace too.
    auto block = py::reinterpret_borrow<block_class<channel>>(m.attr("channel"));
    block
        .def(py::init(&make_channel), "paths"_a, "noise_voltage"_a = 0, "seed"_a = 0,
             "start"_a = 0, "length_tag"_a = "", "doppler_rate"_a = 0, "carrier"_a = 0)
        .def("set_paths", &set_paths, "paths"_a)
        .def("set_doppler_rate", &channel::set_doppler_rate, "doppler_rate"_a,
             without_gil())
        .def("doppler_rate", &channel::doppler_rate, without_gil());
}

} // namespace gr::ddwave::bindings
