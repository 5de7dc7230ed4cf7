// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "equalizer/exact_detector.h"
#include "estimation/front/preamble_finder.h"
#include "link/burst_encoder.h"
#include "link/metadata.h"
#include "link/test_packet.h"
#include "receiver/informed_receiver.h"

namespace gr::ddwave::bindings {
namespace {

using namespace py::literals;

bytes from_python(const py::bytes& data)
{
    const std::string_view view = data;
    return { view.begin(), view.end() };
}

py::bytes to_python(const bytes& data)
{
    return { reinterpret_cast<const char*>(data.data()), data.size() };
}

//! A link's waveform, which has no gamma, as a ddwave.Waveform.
py::object to_python(const waveform& w)
{
    return py::module_::import("gnuradio.ddwave")
        .attr("Waveform")(w.n(), w.d(), w.beta());
}

array<cf> encode(const link& settings, const bytes& header, const bytes& payload)
{
    thread_local burst_encoder encoder;
    array<cf> burst(settings.burst_length(payload.size()));
    unlocked([&, to = burst.mutable_data()] { encoder(settings, header, payload, to); });
    return burst;
}

//! \p x is [antenna][sample].
py::list decode(
    const link& settings, const array<cf>& x, int iterations, int threads, bool measure)
{
    std::vector<const cf*> rows;
    for (py::ssize_t a = 0; a < x.shape(0); ++a)
        rows.push_back(x.data() + a * x.shape(1));
    py::list found;
    std::vector<py::str> keys; // in the order of list_metadata()
    for (const reception& r : unlocked([&] {
             return settings.decode(rows, x.shape(1), iterations, threads, measure);
         })) {
        py::dict meta;
        std::size_t entry = 0;
        list_metadata(r, settings.wave().n(), [&](const char* key, const auto& value) {
            if (entry == keys.size())
                keys.emplace_back(key);
            meta[keys[entry++]] = value;
        });
        found.append(py::make_tuple(to_python(r.payload), meta, copied(r.symbols)));
    }
    return found;
}

//! Unbiased estimates [block][symbol] from \p y, which is [block][antenna][sample].
array<cf> detect_jointly(const array<cf>& y,
                         const waveform& w,
                         int cp_len,
                         const std::vector<std::vector<path>>& paths,
                         double noise_voltage,
                         const std::string& modulation,
                         int rounds,
                         std::int64_t start)
{
    if (y.ndim() != 3 || paths.empty() || y.shape(1) != py::ssize_t(paths.size()))
        throw py::value_error(
            "y must be [block, antenna, n], with paths for each antenna");
    const std::size_t blocks = count_blocks(y, w.n()) / paths.size();
    const constellation& points = constellation::of(parse_modulation(modulation));
    array<cf> found({ blocks, std::size_t(w.n()) });
    unlocked([&, to = found.mutable_data()] {
        samples shrunk(w.n());
        for (std::size_t b = 0; b < blocks; ++b) {
            const std::int64_t body = start + b * (w.n() + cp_len);
            block_channel channel(w, paths[0], body, cp_len);
            for (std::size_t a = 1; a < paths.size(); ++a)
                channel.stack({ w, paths[a], body, cp_len });
            const cf* heard = y.data() + b * channel.rows();
            exact_detector detector(w, std::move(channel), noise_voltage);
            if (rounds == 0)
                detector.lmmse(heard, shrunk.data(), to + b * w.n());
            else
                detector.ep(heard, points, rounds, shrunk.data(), to + b * w.n());
        }
    });
    return found;
}

//! One code alone, between bytes and channel bits, for the tests and the benchmark.
struct bare_code {
    codec coding;
    code rate;
    modulation kind;

    void check(std::size_t length, std::size_t room) const
    {
        check_payload(length);
        if (room < coded_bits(length, rate) || room % bits_per_symbol(kind) != 0)
            throw py::value_error(
                "the room must be whole symbols that hold the code word");
    }
};

void bind_code(py::module_& m)
{
    py::class_<bare_code>(m, "Code")
        .def(py::init([](const std::string& rate, const std::string& kind) {
            return bare_code{ {}, parse_code(rate), parse_modulation(kind) };
        }))
        .def("encode",
             [](bare_code& c, const py::bytes& data, std::size_t room) {
                 const bytes payload = from_python(data);
                 c.check(payload.size(), room);
                 return copied(c.coding.encode(payload, c.rate, c.kind, room));
             })
        .def("decode",
             [](bare_code& c, const array<float>& heard, std::size_t length) {
                 c.check(length, heard.size());
                 const llr_vector given(heard.data(), heard.data() + heard.size());
                 return to_python(c.coding.decode(given, c.rate, c.kind, length));
             })
        .def("posterior",
             [](bare_code& c, const array<float>& heard, std::size_t length) {
                 c.check(length, heard.size());
                 llr_vector given(heard.data(), heard.data() + heard.size());
                 c.coding.decode(given, c.rate, c.kind, length);
                 c.coding.posterior(given);
                 return copied(given);
             });
}

void bind_settings(py::module_& m)
{
    m.attr("MAX_PAYLOAD") = link::max_payload;
    m.attr("MAX_ANTENNAS") = link::max_antennas;
    m.attr("BURST_LEVEL") = burst_level;
    py::class_<link>(m, "Link")
        .def(py::init([](const waveform& w, int cp_len, const std::string& modulation,
                         const std::string& code, int sps) {
            return link(w, cp_len, parse_modulation(modulation), parse_code(code), sps);
        }))
        .def_property_readonly("waveform",
                               [](const link& l) { return to_python(l.wave()); })
        .def_property_readonly("cp_len", &link::cp_len)
        .def_property_readonly("modulation",
                               [](const link& l) { return name_of(l.modulation()); })
        .def_property_readonly("code", [](const link& l) { return name_of(l.code()); })
        .def_property_readonly("sps", &link::sps)
        .def("_burst_length", &link::burst_length)
        .def("_encode",
             [](const link& l, const py::bytes& data, std::uint16_t sequence) {
                 const bytes payload = from_python(data);
                 return encode(l, pack_header(header_for(l, payload.size(), sequence)),
                               payload);
             })
        .def("_decode", &decode);

    m.def("test_payload", [](std::uint16_t sequence, std::size_t length) {
        check_payload(length);
        return to_python(test_payload(sequence, length));
    });
    m.def("first_preamble", [](const link& settings, const array<cf>& x) -> py::object {
        const auto found =
            unlocked([&] { return first_preamble(settings, x.data(), x.size()); });
        if (!found)
            return py::none();
        return py::make_tuple(found->start.floor(), found->frequency);
    });
    m.def("detect_jointly", &detect_jointly);
    m.def("decode_informed", [](const link& settings, std::size_t length,
                                const array<cf>& x,
                                const std::vector<std::vector<path>>& paths,
                                double noise_voltage, int iterations) {
        if (paths.empty() || x.ndim() != 2 || x.shape(0) != py::ssize_t(paths.size()))
            throw py::value_error(
                "give a row of samples and a list of paths for each antenna");
        return to_python(unlocked([&] {
            return decode_informed(settings, length, x.data(), x.shape(1), paths,
                                   noise_voltage, iterations);
        }));
    });
}

} // namespace

void bind_link(py::module_& m)
{
    bind_settings(m);
    bind_code(m);
}

} // namespace gr::ddwave::bindings
