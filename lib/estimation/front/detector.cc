// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/detector.h"
#include "estimation/front/spatial.h"

namespace gr::ddwave {
namespace {

// The window is shorter than any burst, so none waits for the next.
constexpr int known = spread_search::known, window = spread_search::window;
constexpr int reach = 3;    // symbols of the pulse on either side: enough to detect
constexpr int dc_run = 128; // symbols that share an estimate of DC

// In noise, both figures are exponential with mean 1.
constexpr float candidate_threshold = 9, confirm_threshold = 26;
constexpr float for_each_antenna = 3.5; // more on the second, for as few false alarms
// Above this, the other half-symbol timing is not tried.
constexpr float unmistakable = known / 4;
// Inside a frame, nor is it below this. Noise passes in one window of six.
constexpr float faint_sign = 8;

// The mean phase step of a tone 6 dB below the rest. That of noise is a fifth of it.
constexpr float tinted = 0.15;
// Up to three narrow signals that hide a preamble make one of the first steps this large.
constexpr float dominated = 0.25;

// A correlation above this is a source that is stronger than the noise.
constexpr double one_source = 0.45;
constexpr float other_level = 1.2; // a ratio of amplitudes, 1.6 dB

} // namespace

detector::detector(sample_history* histories,
                   int antennas,
                   const frame_layout& layout,
                   int sps)
    : d_layout(layout),
      d_sps(sps),
      d_forward(window, 1, direction::forward, planning::quick),
      d_backward(window, 1, direction::backward, planning::quick),
      d_spread(layout.preamble.data()),
      d_steps_spectrum(window),
      d_a(window),
      d_b(window),
      d_c(window),
      d_heard{ { samples(antennas * window), 1, {} },
               { samples(antennas * window), 1, {} } }
{
    for (int a = 0; a < antennas; ++a)
        d_filters.emplace_back(histories[a], sps, reach);
    const cf* p = layout.preamble.data();
    simd().multiply_conj(d_a.data(), p + 1, p, known - 1);
    simd().remove_mean(d_a.data(), known - 1); // a tone has constant steps
    d_forward(d_a.data(), d_steps_spectrum.data());
    cf* spectrum = d_steps_spectrum.data();
    simd().scale(spectrum, spectrum, 1 / (window * std::sqrt(known)), window);
}

std::int64_t detector::hop() const { return known * d_sps; }

std::int64_t detector::span() const { return window * d_sps + d_filters[0].margin(); }

void detector::forget() { d_heard[0].next = d_heard[1].next = std::nullopt; }

std::optional<detection> detector::scan(std::int64_t first, bool inside)
{
    d_inside = inside;
    const std::optional<detection> found = search(first);
    if (found)
        forget();
    return found;
}

std::optional<detection> detector::search(std::int64_t first)
{
    if (const auto found = strongest_path(first, without::nothing))
        return found;
    // Two tones can cancel in one step, but not in the next.
    float tint = std::max(colour(1), colour(2));
    if (tint > tinted && sample(first, 0, without::tones)) {
        if (const auto found = strongest_path(first, without::tones))
            return found;
        tint = std::max(colour(1), colour(2));
    }
    if (const auto found = spread_paths(first, false))
        return found;
    if (std::max(tint, colour(3)) < dominated || !sample(first, 0, without::neighbours))
        return {};
    if (const auto found = strongest_path(first, without::neighbours))
        return found;
    return spread_paths(first, true);
}

//! Returns true if anything was taken out.
bool detector::sample(std::int64_t first, int half, without removed)
{
    heard& now = d_heard[half];
    cf* const rows = now.phases.data();
    const bool plain = removed == without::nothing && d_filters.size() == 1;
    now.follows = plain && now.next == first;
    now.next = plain ? std::optional(first + hop()) : std::nullopt;
    if (now.follows) {
        cf* const fresh = std::copy_n(rows + known, known, rows);
        d_filters[0]({ first + hop(), half * d_sps / 2.0 }, 0, fresh, known);
        for (int i = 0; i < known; i += dc_run)
            simd().remove_mean(fresh + i, dc_run);
        simd().normalize(fresh, fresh, known);
        return false;
    }
    bool cleaned = false;
    int live = 0;
    float least_gain = INFINITY, most_gain = 0;
    for (matched_filter& filter : d_filters) {
        cf* symbols = rows + live * window;
        filter({ first, half * d_sps / 2.0 }, 0, symbols, window);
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

//! The mean phase step over \p step symbols, on the antenna that has the largest.
float detector::colour(int step) const
{
    float most = 0;
    for (int row = 0; row < d_heard[0].rows; ++row) {
        const cf* phases = &d_heard[0].phases[row * window];
        most = std::max(most, std::abs(simd().dot(phases, phases + step, window - step)));
    }
    return most / window;
}

std::optional<detection> detector::spread_paths(std::int64_t first, bool notched)
{
    const heard& now = d_heard[0];
    auto found = d_spread(now.phases.data(), now.rows, now.follows, d_inside);
    // An antenna that hears only noise halves the figure of their sum.
    for (int row = 0; !found && now.uneven && row < now.rows; ++row)
        found = d_spread(&now.phases[row * window], 1, false, d_inside);
    if (!found)
        return {};
    return detection{ { first, double(found->start) * d_sps },
                      found->frequency,
                      notched };
}

std::optional<detection> detector::strongest_path(std::int64_t first, without removed)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    float best = candidate_threshold;
    int best_half = -1, best_start = 0;
    for (int half = 0; half < 2 && best < unmistakable; ++half) {
        if (half == 1 || removed == without::nothing) // else scan() has done it
            sample(first, half, removed);
        const heard& now = d_heard[half];
        float highest = 0;
        const auto try_rows = [&](int from, int to) {
            for (int row = from; row < to; ++row) {
                const cf* phases = &now.phases[row * window];
                vector.multiply_conj(row > from ? b : a, phases + 1, phases, window - 1);
                if (row > from)
                    vector.add_scaled(a, a, b, 1, window - 1);
            }
            a[window - 1] = 0;
            d_forward(a, b);
            vector.multiply_conj(b, b, d_steps_spectrum.data(), window);
            d_backward(b, a);
            const std::size_t start = vector.peak(a, known);
            const float figure = std::norm(a[start]) / (to - from);
            highest = std::max(highest, figure);
            if (figure > best)
                best = figure, best_half = half, best_start = start;
        };
        try_rows(0, now.rows);
        for (int row = 0; now.uneven && row < now.rows; ++row)
            try_rows(row, row + 1);
        if (d_inside && highest < faint_sign)
            break;
    }
    if (best_half < 0)
        return {};
    const auto frequency = confirm(d_heard[best_half], best_start);
    if (!frequency)
        return {};
    return detection{ { first, (best_start + best_half / 2.0) * d_sps },
                      *frequency,
                      removed == without::neighbours };
}

std::optional<double> detector::confirm(const heard& seen, int start)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    std::fill(a + known, a + window, 0);
    for (int row = 0; row < seen.rows; ++row) {
        vector.multiply_conj(a, &seen.phases[row * window + start],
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
