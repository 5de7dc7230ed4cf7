// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels and their peers as loops over arrays, so that no Python call is timed.

#include "bindings.h"
#include "dsp/require.h"
#include "equalizer/equalizer.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>
#include <volk/volk.h>
#include <volk/volk_version.h>

#include <functional>
#include <mutex>

namespace gr::ddwave::bindings {
namespace {

//! Maps \p blocks blocks from one array to another.
using kernel = std::function<void(const cf* in, cf* out, std::size_t blocks)>;

void volk_turn(cf* out, const cf* in, cf turn, unsigned count)
{
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
    volk_32fc_s32fc_multiply2_32fc(out, in, &turn, count);
#else
    volk_32fc_s32fc_multiply_32fc(out, in, turn, count);
#endif
}

class loop
{
public:
    loop(const array<cf>& in, int n, kernel body)
        : d_blocks(count_blocks(in, n)),
          d_in(in.data(), in.data() + in.size()),
          d_out(in.size()),
          d_body(std::move(body))
    {
    }

    void run(int passes)
    {
        while (passes-- > 0)
            d_body(d_in.data(), d_out.data(), d_blocks);
    }

    array<cf> output() const { return copied(d_out); }

private:
    std::size_t d_blocks;
    samples d_in, d_out;
    kernel d_body;
};

//! FFTW's batched transform between optional VOLK multiplies, written as a user would.
kernel peer(int n, int d, bool forward, samples before, samples after)
{
    samples scratch(n), spare(n);
    const auto raw = [](const cf* p) {
        return reinterpret_cast<fftwf_complex*>(const_cast<cf*>(p));
    };
    const int m = n / d;
    const std::lock_guard lock(gr::fft::planner::mutex());
    const std::shared_ptr<fftwf_plan_s> plan(
        fftwf_plan_many_dft(1, &m, d, raw(scratch.data()), nullptr, d, 1,
                            raw(spare.data()), nullptr, d, 1,
                            forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_MEASURE),
        fftwf_destroy_plan);
    return [=](const cf* in, cf* out, std::size_t blocks) mutable {
        for (; blocks > 0; --blocks, in += n, out += n) {
            if (!before.empty())
                volk_32fc_x2_multiply_32fc(scratch.data(), in, before.data(), n);
            fftwf_execute_dft(plan.get(), raw(before.empty() ? in : scratch.data()),
                              raw(out));
            if (!after.empty())
                volk_32fc_x2_multiply_32fc(out, out, after.data(), n);
        }
    };
}

//! The same for paths that move: each block's gains are summed from the paths' own, which
//! turn by \p steps from block to block, and divided out.
kernel moving_peer(int n, int d, samples before, samples gains, std::vector<cd> steps)
{
    const kernel transform = peer(n, d, false, std::move(before), {});
    samples sum(n), part(n);
    return [=](const cf* in, cf* out, std::size_t blocks) mutable {
        std::vector<cd> turns(steps.size(), 1);
        for (; blocks > 0; --blocks, in += n, out += n) {
            transform(in, out, 1);
            for (std::size_t p = 0; p < turns.size(); ++p) {
                volk_turn(p ? part.data() : sum.data(), &gains[p * n], cf(turns[p]), n);
                if (p > 0)
                    volk_32fc_x2_add_32fc(sum.data(), sum.data(), part.data(), n);
                turns[p] *= steps[p];
            }
            volk_32fc_x2_divide_32fc(out, out, sum.data(), n);
        }
    };
}

//! One of our vector loops or VOLK's twin, on an input and \p b. A sum goes to out[0].
kernel vector_kernel(const std::string& name, bool by_volk, const samples& b)
{
    const simd_kernels* v = &simd();
    const unsigned n = b.size();
    volk::vector<float> w;
    for (const cf value : b)
        w.push_back(value.real());
    const auto either = [=](auto ours, auto theirs) -> kernel {
        if (by_volk)
            return [=](const cf* a, cf* out, std::size_t) { theirs(a, out); };
        return [=](const cf* a, cf* out, std::size_t) { ours(a, out); };
    };
    const auto parts = [](auto* x) {
        using real =
            std::conditional_t<std::is_const_v<std::remove_pointer_t<decltype(x)>>,
                               const float, float>;
        return reinterpret_cast<real*>(x);
    };
    if (name == "multiply")
        return either(
            [=](auto a, cf* out) { v->multiply(out, a, b.data(), n); },
            [=](auto a, cf* out) { volk_32fc_x2_multiply_32fc(out, a, b.data(), n); });
    if (name == "multiply_conj")
        return either([=](auto a, cf* out) { v->multiply_conj(out, a, b.data(), n); },
                      [=](auto a, cf* out) {
                          volk_32fc_x2_multiply_conjugate_32fc(out, a, b.data(), n);
                      });
    if (name == "scale")
        return either([=](auto a, cf* out) { v->scale(out, a, 0.5f, n); },
                      [=](auto a, cf* out) {
                          volk_32f_s32f_multiply_32f(parts(out), parts(a), 0.5f, 2 * n);
                      });
    if (name == "weigh")
        return either(
            [=](auto a, cf* out) { v->apply_weights(out, a, w.data(), n); },
            [=](auto a, cf* out) { volk_32fc_32f_multiply_32fc(out, a, w.data(), n); });
    if (name == "dot")
        return either([=](auto a, cf* out) { *out = v->dot(a, b.data(), n); },
                      [=](auto a, cf* out) {
                          volk_32fc_x2_conjugate_dot_prod_32fc(out, b.data(), a, n);
                      });
    if (name == "energy")
        return either([=](auto a, cf* out) { *out = v->energy(a, n); },
                      [=](auto a, cf* out) {
                          volk_32f_x2_dot_prod_32f(parts(out), parts(a), parts(a), 2 * n);
                      });
    if (name == "mean")
        return either([=](auto a, cf* out) { *out = v->mean(a, n); },
                      [=](auto a, cf* out) {
                          volk_32fc_accumulator_s32fc(out, a, n);
                          *out /= n;
                      });
    require(name == "peak", "there is no loop {}", name);
    return either([=](auto a, cf* out) { *out = v->peak(a, n); },
                  [=](auto a, cf* out) {
                      std::uint32_t at;
                      volk_32fc_index_max_32u(&at, const_cast<cf*>(a), n);
                      *out = at;
                  });
}

samples table(const array<cf>& values, int n)
{
    if (values.size() > 0)
        count_blocks(values, n);
    return samples(values.data(), values.data() + values.size());
}

} // namespace

void bind_loops(py::module_& m)
{
    py::class_<loop>(m, "Loop").def("run", &loop::run).def("output", &loop::output);

    m.def("modulator_loop", [](const array<cf>& s, const waveform& w) {
        return loop(s, w.n(), modulator_kernel(w, planning::tuned));
    });
    m.def("demodulator_loop", [](const array<cf>& y, const waveform& w, int cp_len,
                                 const std::vector<path>& paths) {
        const auto equalize = std::make_shared<equalizer>(
            equalizer_settings{ w, cp_len, paths, 0, 0, 0 }, planning::tuned);
        return loop(y, w.n(), [=](const cf* in, cf* out, std::size_t blocks) {
            (*equalize)(in, out, 0, blocks);
        });
    });
    m.def("vector_loop", [](const std::string& name, bool by_volk, const array<cf>& a,
                            const array<cf>& b) {
        require(a.size() > 0 && a.size() == b.size(), "the arrays must be of one size");
        return loop(a, a.size(), vector_kernel(name, by_volk, table(b, b.size())));
    });
    m.def("peer_loop", [](const array<cf>& in, const waveform& w, bool forward,
                          const array<cf>& before, const array<cf>& after) {
        const int n = w.n();
        return loop(in, n, peer(n, w.d(), forward, table(before, n), table(after, n)));
    });
    m.def("moving_peer_loop", [](const array<cf>& in, const waveform& w,
                                 const array<cf>& before, const array<cf>& gains,
                                 const std::vector<cd>& steps) {
        const int n = w.n();
        require(count_blocks(gains, n) == steps.size(), "each path needs a step");
        return loop(in, n,
                    moving_peer(n, w.d(), table(before, n), table(gains, n), steps));
    });
}

} // namespace gr::ddwave::bindings
