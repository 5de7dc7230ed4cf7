// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/require.h"
#include "estimation/pilots/learning_estimator.h"
#include "estimation/pilots/threshold_estimator.h"

namespace gr::ddwave {
namespace {

constexpr int most_delay = 128; // samples
constexpr int most_cells = 512; // of a sample by a bin

} // namespace

std::unique_ptr<block_estimator> block_estimator::make(const estimator_settings& s)
{
    const int n = s.wave.n();
    s.known.check_length(n);
    check_prefix(s.wave, s.cp_len.value_or(0));
    require(simd().energy(s.known.values().data(), n) > 0,
            "the pilots are all 0, so they show nothing of the channel");
    require(s.max_delay >= 0 && s.max_delay <= std::min(most_delay, n - 1),
            "max_delay={} must be from 0 to {} samples", s.max_delay,
            std::min(most_delay, n - 1));
    require(s.max_bins >= 0 && s.max_bins <= n / 2.0,
            "max_bins={} must be from 0 to n/2={}", s.max_bins, n / 2.0);
    require((s.max_delay + 1) * (2 * s.max_bins + 1) <= most_cells,
            "max_delay={} and max_bins={} are too much to search; (max_delay + 1) (2 "
            "max_bins + 1) may be {} at most",
            s.max_delay, s.max_bins, most_cells);
    if (!s.modulation.empty())
        parse_modulation(s.modulation);
    require(s.method == "lmmse" || s.method == "threshold",
            "there is no method '{}'; choose lmmse or threshold", s.method);
    if (s.method == "threshold")
        return std::make_unique<threshold_estimator>(s);
    return std::make_unique<learning_estimator>(s);
}

} // namespace gr::ddwave
