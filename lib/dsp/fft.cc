// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <tuple>

// GNU Radio's FFT library brings these in if it was built with FFTW's threads.
#pragma weak fftwf_init_threads
#pragma weak fftwf_plan_with_nthreads

namespace gr::ddwave {
namespace {

using planner_lock =
    std::lock_guard<std::remove_reference_t<decltype(gr::fft::planner::mutex())>>;
using shared_plan = std::shared_ptr<fftwf_plan_s>;

constexpr double tuning_seconds = 1;
constexpr std::size_t spare_plans = 64; // kept although nothing uses them

// FFTW takes on its threaded algorithms only if they are set up before the first plan,
// and signs its wisdom with the list. GNU Radio sets them up at its own first plan. After
// one of ours, it could not read its wisdom file, and would write one that no other
// process can read.
const bool threads_ready = [] {
    const planner_lock lock(gr::fft::planner::mutex());
    return fftwf_init_threads && fftwf_init_threads();
}();

fftwf_complex* raw(const cf* p)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cf*>(p));
}

bool aligned(const cf* p) { return reinterpret_cast<std::uintptr_t>(p) % 16 == 0; }

shared_plan make_plan(int length, int rows, direction sign, planning effort)
{
    samples in(length * rows), out(length * rows);
    const fftwf_iodim transform{ length, rows, rows }, batch{ rows, 1, 1 };
    const planner_lock lock(gr::fft::planner::mutex());
    if (threads_ready)
        fftwf_plan_with_nthreads(1); // GNU Radio leaves its last block's number
    fftwf_set_timelimit(tuning_seconds);
    const auto plan =
        fftwf_plan_guru_dft(1, &transform, 1, &batch, raw(in.data()), raw(out.data()),
                            sign == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD,
                            effort == planning::tuned ? FFTW_MEASURE : FFTW_ESTIMATE);
    fftwf_set_timelimit(FFTW_NO_TIMELIMIT);
    return { plan, [](fftwf_plan p) {
                const planner_lock lock(gr::fft::planner::mutex());
                fftwf_destroy_plan(p);
            } };
}

//! Making or freeing a plan waits for the planner, which another block may hold for
//! seconds. Neither happens under the cache's lock, nor when a plan is found or let go.
shared_plan cached_plan(int length, int rows, direction sign, planning effort)
{
    using plans = std::map<std::tuple<int, int, direction, planning>, shared_plan>;
    static std::mutex mutex;
    static auto& cache = *new plans; // never freed: the planner's mutex may go first

    const plans::key_type key{ length, rows, sign, effort };
    {
        const std::lock_guard lock(mutex);
        if (const auto found = cache.find(key); found != cache.end())
            return found->second;
    }
    const shared_plan made = make_plan(length, rows, sign, effort);
    plans unused; // freed after the lock
    const std::lock_guard lock(mutex);
    const auto spare = [](const auto& entry) { return entry.second.use_count() == 1; };
    if (std::size_t(std::count_if(cache.begin(), cache.end(), spare)) >= spare_plans)
        for (auto entry = cache.begin(); entry != cache.end();)
            if (const auto here = entry++; spare(*here))
                unused.insert(cache.extract(here));
    return cache.try_emplace(key, made).first->second;
}

} // namespace

fft::fft(int length, int rows, direction sign, planning effort)
    : d_plan(cached_plan(length, rows, sign, effort)), d_size(length * rows)
{
}

void fft::operator()(const cf* in, cf* out)
{
    if (!aligned(in)) {
        d_in.assign(in, in + d_size);
        in = d_in.data();
    }
    if (aligned(out)) {
        fftwf_execute_dft(d_plan.get(), raw(in), raw(out));
    } else {
        d_out.resize(d_size);
        fftwf_execute_dft(d_plan.get(), raw(in), raw(d_out.data()));
        std::copy(d_out.begin(), d_out.end(), out);
    }
}

void backward_fft(std::vector<cd>& values, int length, int rows)
{
    const auto data = reinterpret_cast<fftw_complex*>(values.data());
    const fftw_iodim transform{ length, rows, rows }, batch{ rows, 1, 1 };
    const planner_lock lock(gr::fft::planner::mutex());
    const auto plan = fftw_plan_guru_dft(1, &transform, 1, &batch, data, data,
                                         FFTW_BACKWARD, FFTW_ESTIMATE);
    fftw_execute(plan);
    fftw_destroy_plan(plan);
}

} // namespace gr::ddwave
