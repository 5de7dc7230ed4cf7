// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "estimation/pilots/block_estimator.h"

#include <gnuradio/ddwave/estimator.h>
#include <gnuradio/ddwave/pilot_blocks.h>

namespace gr::ddwave::bindings {
namespace {

using namespace py::literals;

auto estimate_each(block_estimator& estimate, const array<cf>& bodies)
{
    const std::size_t blocks = count_blocks(bodies, estimate.n());
    std::vector<std::pair<std::vector<path>, double>> found;
    unlocked([&] {
        for (std::size_t b = 0; b < blocks; ++b) {
            channel_estimate each = estimate(bodies.data() + b * estimate.n());
            found.emplace_back(std::move(each.paths), std::sqrt(each.noise));
        }
    });
    return found;
}

} // namespace

void bind_pilots(py::module_& m)
{
    py::class_<pilots>(m, "Pilots")
        .def(py::init([](const array<cf>& values, const std::vector<bool>& data) {
            return pilots({ values.data(), values.data() + values.size() }, data);
        }))
        .def_property_readonly("n", &pilots::n, "Symbols in a block.")
        .def_property_readonly("_values",
                               [](const pilots& p) { return copied(p.values()); })
        .def_property_readonly("_data_places",
                               [](const pilots& p) { return copied(p.data_places()); });

    py::class_<block_estimator>(m, "BlockEstimator")
        .def(py::init([](const waveform& wave, std::optional<int> cp_len,
                         const pilots& known, double max_delay, double max_bins,
                         const std::string& modulation, const std::string& method,
                         std::optional<double> noise) {
            if (noise && !(*noise >= 0 && *noise <= max_amplitude))
                throw py::value_error("noise_voltage must be finite and not negative");
            if (noise)
                *noise *= *noise;
            return block_estimator::make(
                { wave, cp_len, known, max_delay, max_bins, modulation, method, noise });
        }))
        .def("__call__", &estimate_each);

    block_class<pilot_inserter, sync_block>(
        m, "pilot_inserter", "Vectors of data in; out, vectors of n with the pilots.")
        .def(py::init(&pilot_inserter::make), "pilots"_a)
        .def("set_pilots", &pilot_inserter::set_pilots, "pilots"_a, without_gil());
    block_class<pilot_remover, sync_block>(
        m, "pilot_remover", "Vectors of n symbols in; out, vectors of the data alone.")
        .def(py::init(&pilot_remover::make), "pilots"_a)
        .def("set_pilots", &pilot_remover::set_pilots, "pilots"_a, without_gil());
    block_class<estimator, sync_block>(
        m, "estimator",
        "Vectors of n samples pass, each tagged with the paths that its pilots show.")
        .def(py::init([](const waveform& wave, const whole& cp_len, const pilots& known,
                         double max_delay, double max_bins,
                         const std::optional<std::string>& modulation,
                         const std::string& method) {
                 return estimator::make(wave, cp_len.as("cp_len"), known, max_delay,
                                        max_bins, modulation.value_or(""), method);
             }),
             "waveform"_a, "cp_len"_a, "pilots"_a, "max_delay"_a, "max_bins"_a,
             "modulation"_a = "", "method"_a = "lmmse")
        .def("set_waveform", &estimator::set_waveform, "waveform"_a, without_gil())
        .def("set_pilots", &estimator::set_pilots, "pilots"_a, without_gil());
}

} // namespace gr::ddwave::bindings
