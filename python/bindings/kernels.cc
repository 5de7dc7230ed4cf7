// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "channel/channel_kernel.h"
#include "coding/constellation.h"
#include "equalizer/equalizer.h"
#include "equalizer/exact_detector.h"
#include "waveform/alignment.h"

namespace gr::ddwave::bindings {
namespace {

using namespace py::literals;

//! Binds a method that maps blocks of n to blocks of n.
auto blockwise(void (waveform::*method)(const cf*, cf*, std::size_t) const)
{
    return [method](const waveform& w, const array<cf>& in) {
        const std::size_t blocks = count_blocks(in, w.n());
        auto out = shaped<cf>(in);
        unlocked([&, to = out.mutable_data()] { (w.*method)(in.data(), to, blocks); });
        return out;
    };
}

void bind_waveform(py::module_& m)
{
    py::class_<waveform>(m, "Waveform")
        .def(py::init<const waveform&>())
        .def_property_readonly("n", &waveform::n, "Samples, and symbols, in a block.")
        .def_property_readonly("d", &waveform::d, "The lattice's delay step.")
        .def_property_readonly("m", &waveform::m, "M = n / d, the FFT length.")
        .def_property_readonly("_beta", &waveform::beta)
        .def_property_readonly("_gamma",
                               [](const waveform& w) { return copied(w.gamma()); })
        .def_property_readonly("_kind", [](const waveform& w) { return int(w.kind()); })
        .def_property_readonly("_c1", &waveform::c1)
        .def_property_readonly("_c2", &waveform::c2)
        .def("_phases", [](const waveform& w) { return copied(w.phases()); })
        .def("_chirp",
             [](const waveform& w) {
                 std::vector<cd> c;
                 for (int j = 0; j < w.m(); ++j)
                     c.push_back(w.chirp(j));
                 return copied(c);
             })
        .def("_modulate", blockwise(&waveform::modulate))
        .def("_demodulate", blockwise(&waveform::demodulate))
        .def("_gains",
             [](const waveform& w, const std::vector<path>& paths, std::int64_t start) {
                 return copied(unlocked([&] { return w.gains(paths, start); }));
             })
        .def("_leakage", &waveform::leakage, without_gil());
    m.attr("MAX_N") = waveform::max_n;
    m.def("lattice", [](int n, int d, double beta, std::vector<cd> gamma) {
        return waveform(n, d, beta, std::move(gamma));
    });
    m.def("otfs", &waveform::otfs);
    m.def("afdm", &waveform::afdm);

    m.def("best_offset", [](const waveform& w, const std::vector<path>& paths) {
        check_paths(paths);
        const offset best = best_offset(w, trace(paths), powers_of(paths));
        return std::pair(best.delay, best.doppler);
    });
    m.def("transmit", [](const waveform& w, int cp_len, const array<cf>& symbols) {
        const std::size_t blocks = count_blocks(symbols, w.n());
        const prefix guard(w, cp_len);
        array<cf> stream(blocks * (w.n() + cp_len));
        unlocked([&, to = stream.mutable_data()] {
            samples x(symbols.size());
            modulator_kernel(w, planning::quick)(symbols.data(), x.data(), blocks);
            guard.insert(x.data(), to, blocks);
        });
        return stream;
    });
}

void bind_channel(py::module_& m)
{
    m.attr("MAX_PATHS") = max_paths;
    m.attr("INTERPOLATOR_REACH") = interpolator_reach;
    m.def("check_path", [](double delay, double doppler, cd gain) {
        check_path({ delay, doppler, gain });
    });
    m.def("interpolator", [](double delay) {
        check_path({ std::abs(delay), 0, 1 });
        const delay_filter filter = interpolator(delay);
        return std::pair(filter.first, copied(filter.taps));
    });
    m.def(
        "propagate",
        [](const array<cf>& x, const std::vector<path>& paths, double noise_voltage,
           std::uint64_t seed, std::int64_t start, double doppler_rate) {
            auto y = shaped<cf>(x);
            unlocked([&, to = y.mutable_data()] {
                channel_kernel kernel(paths, noise_voltage, seed, start);
                kernel.set_doppler_rate(doppler_rate);
                kernel(x.data(), x.size(), to, x.size());
            });
            return y;
        },
        "x"_a, "paths"_a, "noise_voltage"_a = 0, "seed"_a = 0, "start"_a = 0,
        "doppler_rate"_a = 0);
}

void bind_equalizer(py::module_& m)
{
    m.def(
        "equalize",
        [](const array<cf>& y, const waveform& w, int cp_len,
           const std::vector<path>& paths, double noise_voltage, int iterations,
           std::int64_t start, const std::optional<pilots>& known) {
            const std::size_t blocks = count_blocks(y, w.n());
            auto s = shaped<cf>(y);
            auto bias = shaped<float>(y);
            unlocked([&, to = s.mutable_data(), shrink = bias.mutable_data()] {
                equalizer({ w, cp_len, paths, noise_voltage, iterations, start,
                            interpolator, known },
                          planning::quick)(y.data(), to, 0, blocks, shrink);
            });
            return std::pair(s, bias);
        },
        "y"_a, "waveform"_a, "cp_len"_a, "paths"_a, "noise_voltage"_a = 0,
        "iterations"_a = 0, "start"_a = 0, "pilots"_a = py::none());
}

//! The lags of a block's H, and its diagonals as rows.
auto block_taps(const waveform& w, const std::vector<path>& paths, std::int64_t start)
{
    const block_channel h(w, paths, start, std::nullopt);
    std::vector<int> lags;
    std::vector<cd> values;
    for (const auto& [lag, tap] : h.taps()) {
        lags.push_back(lag);
        values.insert(values.end(), tap.begin(), tap.end());
    }
    return std::pair(copied(lags), copied(values));
}

auto detect(const array<cf>& y,
            const waveform& w,
            std::optional<int> cp_len,
            const std::vector<path>& paths,
            double noise_voltage,
            const std::string& modulation,
            int rounds,
            std::int64_t start,
            bool unbias,
            const std::optional<pilots>& known)
{
    const std::size_t blocks = count_blocks(y, w.n());
    const constellation& points = constellation::of(parse_modulation(modulation));
    auto estimates = shaped<cf>(y), unbiased = shaped<cf>(y);
    unlocked([&, soft = estimates.mutable_data(), plain = unbiased.mutable_data()] {
        for (std::size_t b = 0, at = 0; b < blocks; ++b, at += w.n()) {
            const std::int64_t body = start + b * (w.n() + cp_len.value_or(0));
            exact_detector detector(w, { w, paths, body, cp_len }, noise_voltage,
                                    known ? &*known : nullptr);
            if (rounds == 0)
                detector.lmmse(y.data() + at, soft + at, unbias ? plain + at : nullptr);
            else
                detector.ep(y.data() + at, points, rounds, soft + at, plain + at);
        }
    });
    return unbias ? unbiased : estimates;
}

void bind_constellation(py::module_& m)
{
    m.def("bits_per_symbol", [](const std::string& name) {
        return bits_per_symbol(parse_modulation(name));
    });
    m.def("map_bits", [](const array<std::uint8_t>& bits, const std::string& name) {
        const auto& points = constellation::of(parse_modulation(name));
        if (bits.size() % points.bits() != 0)
            throw py::value_error("the bits do not fill a whole number of symbols");
        array<cf> symbols(bits.size() / points.bits());
        points.map(bits.data(), symbols.mutable_data(), symbols.size());
        return symbols;
    });
    m.def("demap_symbols", [](const array<cf>& symbols, const std::string& name) {
        const auto& points = constellation::of(parse_modulation(name));
        array<std::uint8_t> bits(symbols.size() * points.bits());
        points.demap(symbols.data(), bits.mutable_data(), symbols.size());
        return bits;
    });
}

} // namespace

void bind_kernels(py::module_& m)
{
    m.attr("SIMD") = simd().name();
    bind_waveform(m);
    bind_channel(m);
    bind_equalizer(m);
    bind_constellation(m);
    m.def("block_taps", &block_taps);
    m.def("detect", &detect);
}

} // namespace gr::ddwave::bindings
