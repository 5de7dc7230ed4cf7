// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/detector.h"
#include "estimation/front/spatial.h"

namespace gr::ddwave {
namespace {

// The window is shorter than any burst, so none waits for the next.
constexpr int known = spread_search::known, window = spread_search::window;
constexpr int reach = 3;    // symbols of the pulse on either side: enough to detect
constexpr int dc_run = 128; // symbols that share an estimate of DC

// In noise, these figures are exponential with mean 1: of the steps at both timings, of
// those at the better one, and of the search over frequency.
constexpr float candidate_threshold = 8.3, one_timing_threshold = 6,
                confirm_threshold = 26;
constexpr float for_each_antenna = 3.5; // more on the second, for as few false alarms
// Above this at the first timing, the second is not needed. Their sum then has more than
// the next figure.
constexpr float unmistakable = known / 4, strong = unmistakable / 8;

// The mean phase step of a tone 6 dB below the rest. That of noise is a fifth of it.
constexpr float tinted = 0.15;
// Up to three narrow signals that hide a preamble make one of the first steps this large.
constexpr float dominated = 0.25;

// A correlation above this is a source that is stronger than the noise.
constexpr double one_source = 0.45;
constexpr float other_level = 1.2; // a ratio of amplitudes, 1.6 dB

constexpr int slides = 3; // between two copies of a window

} // namespace

detector::sliding::sliding(int rows) : d_values(rows * window + slides * known) {}

void detector::sliding::slide()
{
    if ((d_first += known) <= slides * known)
        return;
    simd().scale(d_values.data(), data(), 1, known); // quicker than GCC's inlined copy
    d_first = 0;
}

detector::detector(sample_history* histories,
                   int antennas,
                   const frame_layout& layout,
                   int sps)
    : d_layout(layout),
      d_sps(sps),
      d_forward(window, 1, direction::forward, planning::quick),
      d_backward(window, 1, direction::backward, planning::quick),
      d_spread(layout.preamble.data()),
      d_steps(window),
      d_steps_spectrum(window),
      d_a(window),
      d_b(window),
      d_c(window)
{
    for (int a = 0; a < antennas; ++a)
        d_filters.emplace_back(histories[a], sps, reach);
    for (heard& each : d_heard)
        each.symbols.resize(antennas), each.phases = sliding(antennas);
    const cf* p = layout.preamble.data();
    simd().multiply_conj(d_steps.data(), p + 1, p, known - 1);
    simd().remove_mean(d_steps.data(), known - 1); // a tone has constant steps
    d_forward(d_steps.data(), d_steps_spectrum.data());
    cf* spectrum = d_steps_spectrum.data();
    simd().scale(spectrum, spectrum, 1 / (window * std::sqrt(known)), window);
}

std::int64_t detector::hop() const { return known * d_sps; }

std::int64_t detector::span() const { return window * d_sps + d_filters[0].margin(); }

void detector::forget() { d_heard[0].first = d_heard[1].first = std::nullopt; }

std::optional<detection> detector::scan(std::int64_t first, loud_range loud)
{
    std::optional<detection> found = search(first, loud);
    if (found) {
        found->power = powers().first;
        forget();
    }
    return found;
}

std::optional<detection> detector::search(std::int64_t first, loud_range loud)
{
    sample(first, 0, without::nothing);
    const heard& now = d_heard[0];
    const auto listen = [&] {
        d_spread.listen(now.phases.data(), now.rows, now.follows);
    };
    const bool one_look = loud.least < loud.most && loud.holds(powers());
    if (one_look && (listen(), !d_spread.may_hold()))
        return {};
    if (const auto found = strongest_path(first, without::nothing))
        return found;
    if (!one_look)
        listen();
    // Two tones can cancel in one step, but not in the next.
    const auto colour = [&] { return std::max(d_spread.colour(1), d_spread.colour(2)); };
    float tint = colour();
    if (tint > tinted && sample(first, 0, without::tones)) {
        if (const auto found = strongest_path(first, without::tones))
            return found;
        listen();
        tint = colour();
    }
    const bool hidden = std::max(tint, d_spread.colour(3)) >= dominated;
    if (const auto found = spread_paths(first, false))
        return found;
    if (!hidden || !sample(first, 0, without::neighbours))
        return {};
    if (const auto found = strongest_path(first, without::neighbours))
        return found;
    listen();
    return spread_paths(first, true);
}

//! Sets a window's symbols. Returns true if half of them came from the one before.
bool detector::filter(std::int64_t first, int half)
{
    heard& now = d_heard[half];
    if (now.first == first)
        return false;
    const int kept = now.first == first - hop() ? known : 0;
    for (std::size_t a = 0; a < d_filters.size(); ++a) {
        if (kept > 0)
            now.symbols[a].slide();
        d_filters[a]({ first + kept * d_sps, half * d_sps / 2.0 }, 0,
                     now.symbols[a].data() + kept, window - kept);
    }
    now.first = first;
    return kept > 0;
}

//! The least and the most power in the runs of the window's second half, which any burst
//! that starts in the first half fills.
std::pair<float, float> detector::powers() const
{
    float least = INFINITY, most = 0;
    for (int i = known; i < window; i += dc_run) {
        float power = 0;
        for (std::size_t a = 0; a < d_filters.size(); ++a) {
            const cf* run = d_heard[0].symbols[a].data() + i;
            power +=
                simd().energy(run, dc_run) / dc_run - std::norm(simd().mean(run, dc_run));
        }
        least = std::min(least, power), most = std::max(most, power);
    }
    return { least, most };
}

//! Sets a window's phases. Returns true if anything was taken out.
bool detector::sample(std::int64_t first, int half, without removed)
{
    heard& now = d_heard[half];
    now.follows = filter(first, half) && removed == without::nothing && now.plain &&
                  d_filters.size() == 1;
    now.plain = removed == without::nothing;
    if (now.follows)
        now.phases.slide();
    cf* const rows = now.phases.data();
    if (now.follows) {
        for (int i = known; i < window; i += dc_run) {
            const cf* run = now.symbols[0].data() + i;
            simd().decimate(rows + i, run, 1, simd().mean(run, dc_run), dc_run);
        }
        simd().normalize(rows + known, rows + known, known);
        return false;
    }
    bool cleaned = false;
    int live = 0;
    float least_gain = INFINITY, most_gain = 0;
    for (std::size_t a = 0; a < d_filters.size(); ++a) {
        cf* symbols = rows + live * window;
        simd().scale(symbols, now.symbols[a].data(), 1, window);
        if (removed == without::tones)
            cleaned |= d_tones(symbols, window) > 0;
        if (removed == without::neighbours && d_notch.design(symbols, window))
            d_notch(symbols, window), cleaned = true;
        for (int i = 0; i < window; i += dc_run)
            simd().remove_mean(symbols + i, dc_run);
        if (const float gain =
                d_filters.size() > 1 ? to_unit_power(symbols, window) : 1) {
            ++live;
            least_gain = std::min(least_gain, gain),
            most_gain = std::max(most_gain, gain);
        }
    }
    now.rows = std::max(live, 1);
    now.uneven = most_gain > other_level * least_gain;
    now.correlated = 1;
    if (live > 1) {
        const antenna_matrix covariance = covariance_of(rows, live, window);
        if (const double alike = strongest_correlation(covariance); alike > one_source)
            decorrelate(decorrelation(covariance), rows, window);
        else
            now.correlated += (live - 1) * alike;
    }
    simd().normalize(rows, rows, now.rows * window);
    return cleaned;
}

//! The spread_search has listened to all the rows.
std::optional<detection> detector::spread_paths(std::int64_t first, bool notched)
{
    const heard& now = d_heard[0];
    const heard& later = d_heard[1];
    auto found =
        d_spread.find_preamble(later.rows == now.rows ? later.phases.data() : nullptr);
    // An antenna that hears only noise halves the figure of their sum.
    for (int row = 0; !found && now.uneven && row < now.rows; ++row) {
        d_spread.listen(now.phases.data() + row * window, 1, false);
        found = d_spread.find_preamble(nullptr);
    }
    if (!found)
        return {};
    return detection{ { first, double(found->start) * d_sps },
                      found->frequency,
                      notched };
}

//! The best start by the steps of the first timing, or of both \p timings.
detector::candidate detector::correlate(int timings)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    candidate best{ 0, 0 };
    const auto try_rows = [&](int from, int to) {
        // Each step is made once, unless something was taken out.
        const bool kept = timings > 1 && d_heard[0].follows && d_heard[1].follows;
        const int first = kept ? known - 8 : 0;
        if (kept)
            d_both_steps.slide();
        cf* const steps = timings > 1 ? d_both_steps.data() : a;
        const cf *early[2 * link::max_antennas], *late[2 * link::max_antennas];
        int count = 0;
        for (int half = 0; half < timings; ++half)
            for (int row = from; row < to; ++row, ++count) {
                early[count] = d_heard[half].phases.data() + row * window + first;
                late[count] = early[count] + 1;
            }
        vector.sum_products(steps + first, early, late, count, true, window - 1 - first);
        steps[window - 1] = 0;
        // The steps of the two timings are alike in part.
        const float noise = std::max<float>(
            timings > 1 ? vector.energy(steps, window) / window : 0, count);
        d_forward(steps, b);
        vector.multiply_conj(b, b, d_steps_spectrum.data(), window);
        d_backward(b, a);
        for (int starts = 1; starts <= timings; ++starts) {
            if (starts > 1) // a path between two starts shows in their sum
                vector.add_scaled(a, a, a + 1, 1, known);
            const int start = vector.peak(a, known);
            if (const float figure = std::norm(a[start]) / (starts * noise);
                figure > best.figure)
                best = { figure, 2 * start + starts - 1 };
        }
    };
    const int rows = std::min(d_heard[0].rows, d_heard[timings - 1].rows);
    try_rows(0, rows);
    for (int row = 0; d_heard[0].uneven && row < rows; ++row)
        try_rows(row, row + 1);
    return best;
}

//! The first timing has been sampled. Unless a path is found, the second will have been.
std::optional<detection> detector::strongest_path(std::int64_t first, without removed)
{
    const auto confirmed = [&](candidate best, float least) -> std::optional<detection> {
        const auto frequency = best.figure > least
                                   ? confirm(d_heard[best.halves % 2], best.halves / 2)
                                   : std::nullopt;
        if (!frequency)
            return {};
        return detection{ { first, best.halves / 2.0 * d_sps },
                          *frequency,
                          removed == without::neighbours };
    };
    // After a window without a burst, the next seldom has one. That decides only which of
    // the two correlations comes first, and not the result.
    const bool idle = d_heard[1].first == first - hop() || removed != without::nothing;
    if (!idle)
        if (const auto found = confirmed(correlate(1), unmistakable))
            return found;
    sample(first, 1, removed);
    const candidate both = correlate(2);
    if (!(both.figure > candidate_threshold))
        return {};
    if (idle && both.figure > strong)
        if (const auto found = confirmed(correlate(1), unmistakable))
            return found;
    // With several antennas, the figure may have been that of one.
    return confirmed(best_timing(both.halves),
                     d_heard[0].uneven ? 0 : one_timing_threshold);
}

//! Of a start and the next, in half symbols, the one whose steps agree better.
detector::candidate detector::best_timing(int halves)
{
    const auto figure = [&](int at) {
        const heard& now = d_heard[at % 2];
        cf sum = 0;
        for (int row = 0; row < now.rows; ++row) {
            const cf* phases = now.phases.data() + row * window + at / 2;
            simd().multiply_conj(d_a.data(), phases + 1, phases, known - 1);
            sum += simd().dot(d_steps.data(), d_a.data(), known - 1);
        }
        return candidate{ std::norm(sum) / (known * now.rows), at };
    };
    const candidate early = figure(halves), late = figure(halves + 1);
    return late.figure > early.figure ? late : early;
}

std::optional<double> detector::confirm(const heard& seen, int start)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    std::fill(a + known, a + window, 0);
    for (int row = 0; row < seen.rows; ++row) {
        vector.multiply_conj(a, seen.phases.data() + row * window + start,
                             d_layout.preamble.data(), known);
        d_forward(a, row > 0 ? d_c.data() : b);
        for (int bin = 0; row > 0 && bin < window; ++bin)
            b[bin] = std::sqrt(std::norm(b[bin]) + std::norm(d_c[bin]));
    }
    const float threshold =
        confirm_threshold * seen.correlated + for_each_antenna * (seen.rows - 1);
    const int bin = vector.peak(b, window);
    if (!(std::norm(b[bin]) > threshold * known))
        return {};
    const double below = std::abs(b[floor_mod(bin - 1, window)]);
    const double above = std::abs(b[floor_mod(bin + 1, window)]);
    return std::remainder((bin + summit(below, std::abs(b[bin]), above)) / window, 1);
}

} // namespace gr::ddwave
