// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/sensing.h"
#include "bindings.h"
#include "link/burst_encoder.h"
#include "sensing/map_fields.h"

namespace gr::ddwave::bindings {
namespace {

//! \p sent is the link as the packet's header gives it, and \p meta the packet's.
py::tuple sense_packet(const link& sent,
                       const array<cf>& x,
                       const py::bytes& payload,
                       const py::dict& meta)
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
    const std::int64_t first = std::clamp<std::int64_t>(position, 0, x.size());
    packet.position = position - first;
    const channel_map map = unlocked([&] {
        sample_history history;
        history.append(
            x.data() + first,
            std::min<std::size_t>(x.size() - first, sent.burst_length(data.size())));
        return sense(history, sent, packet);
    });
    py::dict fields;
    list_map_fields(map, [&](const char* key, const auto& value) {
        if constexpr (std::is_arithmetic_v<std::decay_t<decltype(value)>>)
            fields[key] = value;
        else
            fields[key] = copied(value);
    });
    return py::make_tuple(fields, copied(map.power));
}

} // namespace

void bind_sensing(py::module_& m) { m.def("sense", &sense_packet); }

} // namespace gr::ddwave::bindings
