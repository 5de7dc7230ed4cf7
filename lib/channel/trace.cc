// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/prediction.h"
#include "channel/ray.h"
#include "dsp/require.h"

#include <gnuradio/ddwave/trace.h>

#include <array>

namespace gr::ddwave {
namespace {

constexpr int reach = 8;  // snapshots on each side: -62 dB at four a cycle
constexpr int terms = 10; // of the polynomial; the higher ones add less than -90 dB
constexpr double least_spacing = 1e-3, max_length = 1e15;

using polynomial = std::array<float, terms>;

//! Lagrange's polynomials, in the time from the middle of the central interval.
std::array<polynomial, 2 * reach> lagrange()
{
    std::array<polynomial, 2 * reach> all;
    for (int own = 0; own < 2 * reach; ++own) {
        std::array<double, terms> product{ 1 };
        for (int other = 0; other < 2 * reach; ++other)
            for (int k = terms - 1; k >= 0 && other != own; --k)
                product[k] =
                    ((k ? product[k - 1] : 0) - (other - reach + 0.5) * product[k]) /
                    (own - other);
        std::copy(product.begin(), product.end(), all[own].begin());
    }
    return all;
}

} // namespace

//! Each tap's snapshots, with `reach` predicted ones on both sides of every piece.
struct tap_trace::pieces {
    std::vector<std::size_t> cuts;
    std::vector<std::vector<cf>> taps;

    std::size_t place(std::size_t snapshot) const
    {
        const auto piece =
            std::upper_bound(cuts.begin(), cuts.end(), snapshot) - cuts.begin();
        return snapshot + (2 * piece + 1) * reach;
    }

    void continue_from(std::size_t snapshot, int step, std::size_t known)
    {
        std::vector<cf*> lasts;
        for (std::vector<cf>& tap : taps)
            lasts.push_back(&tap[place(snapshot)]);
        predict(lasts, step, known, reach);
    }
};

tap_trace::tap_trace(std::vector<double> delays,
                     const std::vector<cf>& gains,
                     double spacing,
                     std::vector<std::size_t> cuts)
    : d_delays(std::move(delays)), d_spacing(spacing)
{
    const std::size_t paths = d_delays.size();
    require(paths >= 1 && paths <= max_paths, "got {} delays; a trace has from 1 to {}",
            paths, max_paths);
    for (const double delay : d_delays)
        check_path({ delay, 0, 1 });
    require(!gains.empty() && gains.size() % paths == 0,
            "got {} gains; a trace needs one for each of {} delays in every snapshot",
            gains.size(), paths);
    d_snapshots = gains.size() / paths;
    require(spacing >= least_spacing && spacing * d_snapshots <= max_length,
            "spacing={} must be at least {} samples, and the trace at most {} long",
            spacing, least_spacing, max_length);
    d_length = std::ceil(spacing * d_snapshots * (1 - 1e-12));
    for (std::size_t i = 0; i < cuts.size(); ++i)
        require(cuts[i] > (i ? cuts[i - 1] : 0) && cuts[i] < d_snapshots,
                "the cuts must rise, and lie from 1 to {}", d_snapshots - 1);

    const auto made = std::make_shared<pieces>();
    made->cuts = cuts;
    made->taps.assign(paths, std::vector<cf>(made->place(d_snapshots) + reach));
    for (std::size_t i = 0; i < d_snapshots; ++i)
        for (std::size_t p = 0, place = made->place(i); p < paths; ++p) {
            const cf gain = made->taps[p][place] = gains[i * paths + p];
            require(std::norm(cd(gain)) <= max_amplitude * max_amplitude,
                    "gains[{}, {}] must be finite, with a modulus of at most {}", i, p,
                    max_amplitude);
        }
    cuts.push_back(d_snapshots);
    std::size_t first = 0;
    for (const std::size_t end : cuts) {
        made->continue_from(first, -1, end - first);
        made->continue_from(end - 1, 1, end - first);
        first = end;
    }
    d_pieces = made;
}

void tap_trace::gains(std::size_t p, std::int64_t first, cf* out, std::size_t count) const
{
    static const auto weights = lagrange();
    // The first sample of an interval. The margin forgives the rounding of the spacing.
    const auto begin = [&](std::size_t i) {
        return std::int64_t(std::ceil(i * d_spacing * (1 - 1e-12)));
    };
    while (count > 0) {
        const std::int64_t q = first % d_length;
        std::size_t i = q / d_spacing;
        while (begin(i + 1) <= q)
            ++i;
        i = std::min(i, d_snapshots - 1);
        const std::size_t part =
            std::clamp<std::int64_t>(begin(i + 1) - q, 1, std::int64_t(count));
        const cf* own = &d_pieces->taps[p][d_pieces->place(i)];
        const double time = q / d_spacing - i;
        if (part == 1 && std::abs(time) < 1e-6) {
            *out = *own;
        } else {
            std::array<cf, terms> sum{};
            for (int j = 0; j < 2 * reach; ++j)
                for (int k = 0; k < terms; ++k)
                    sum[k] += weights[j][k] * own[j - reach + 1];
            simd().polynomial(out, sum.data(), terms, time - 0.5, 1 / d_spacing, part);
        }
        first += part, out += part, count -= part;
    }
}

} // namespace gr::ddwave
