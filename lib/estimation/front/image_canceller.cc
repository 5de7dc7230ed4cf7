// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/image_canceller.h"
#include "dsp/tone.h"

#include <Eigen/Cholesky>

#include <array>
#include <list>
#include <mutex>

namespace gr::ddwave {
namespace {

// The channel has taps up to `spread` symbols from the detected path, each a straight
// line in time. `rows` symbols hear nothing but the preamble through all of them.
constexpr int known = spread_search::known, spread = 36, taps = 2 * spread + 1;
constexpr int rows = known - 2 * spread, columns = 2 * taps;
constexpr int reach = 6; // symbols of the pulse on either side

constexpr double significant = 8;  // variances, for a squared modulus
constexpr double largest = 0.45;   // -7 dB; more is some real-valued interference
constexpr double least = 1e-6;     // of the power: what single precision leaves
constexpr double forgetting = 0.9; // with each burst that is measured

// An image that has been confirmed is trusted for this many symbols, while the level
// stays within this factor: another gain may bring another image.
constexpr std::int64_t trusted = 1 << 15;
constexpr float same_level = 4;

} // namespace

//! The channel's columns for one preamble.
struct image_canceller::channel_basis {
    //! Each is made once: the link has one preamble, and the framer another.
    static const channel_basis& of(const cf* preamble)
    {
        static std::mutex mutex;
        static std::list<channel_basis> made;
        const std::lock_guard lock(mutex);
        for (const channel_basis& basis : made)
            if (std::equal(preamble, preamble + known, basis.symbols.begin()))
                return basis;
        return made.emplace_back(preamble);
    }

    explicit channel_basis(const cf* preamble)
        : symbols(preamble, preamble + known), time(rows), spectrum(known)
    {
        Eigen::MatrixXcf basis(rows, columns);
        for (int q = 0; q < rows; ++q) {
            time[q] = (2 * q + 1.f - rows) / rows;
            for (int tap = 0; tap < taps; ++tap) {
                basis(q, tap) = preamble[q + 2 * spread - tap];
                basis(q, taps + tap) = time[q] * basis(q, tap);
            }
        }
        Eigen::MatrixXcf gram(columns, columns);
        for (int i = 0; i < columns; ++i)
            for (int j = 0; j < columns; ++j)
                gram(i, j) = simd().dot(&basis(0, i), &basis(0, j), rows);
        whitener =
            gram.llt().matrixU().solve(Eigen::MatrixXcf::Identity(columns, columns));
        fft(known, 1, direction::forward, planning::quick)(preamble, spectrum.data());
        simd().scale(spectrum.data(), spectrum.data(), 1.f / known, known);
    }

    samples symbols;
    std::vector<float> time;
    samples spectrum;
    Eigen::MatrixXcf whitener; // upper triangular; it makes the columns orthonormal
};

image_canceller::image_canceller(sample_history& history,
                                 const frame_layout& layout,
                                 int sps)
    : d_history(history),
      d_basis(channel_basis::of(layout.preamble.data())),
      d_sps(sps),
      d_filter(history, sps, reach),
      d_forward(known, 1, direction::forward, planning::quick),
      d_backward(known, 1, direction::backward, planning::quick),
      d_rows(3 * rows),
      d_a(known),
      d_b(known),
      d_spectrum(known)
{
}

double image_canceller::level_db() const { return decibels(std::norm(d_learned.image)); }

void image_canceller::learn(const detection& found)
{
    d_history.cancel_image(0);
    const std::int64_t first = found.start.floor();
    const int count = rows * d_sps;
    const cf* x = d_history.view(first + spread * d_sps, count);
    const float energy = simd().energy(x, count);
    const bool alike =
        energy < same_level * d_learned.energy && d_learned.energy < same_level * energy;
    if (energy > 0 && (first >= d_learned.due || !alike)) {
        const auto latest = measure(found, simd().mean(x, count), 1 / std::sqrt(energy));
        d_learned.due = first + (latest && remember(*latest) ? trusted * d_sps : 0);
        d_learned.energy = energy;
        const cd mean = d_learned.weight > 0 ? d_learned.sum / d_learned.weight : 0;
        d_learned.image =
            d_learned.weight > 0 && std::norm(mean) > significant * variance() ? mean : 0;
    }
    d_history.cancel_image(cf(d_learned.image));
}

//! The coordinates of \p x along the channel's columns, made orthonormal.
void image_canceller::correlate(const cf* x, cf* out)
{
    std::array<cf, columns> products;
    for (const bool sloped : { false, true }) {
        if (sloped)
            simd().apply_weights(d_a.data(), x, d_basis.time.data(), rows);
        else
            std::copy_n(x, rows, d_a.begin());
        d_forward(d_a.data(), d_spectrum.data());
        simd().multiply_conj(d_spectrum.data(), d_spectrum.data(),
                             d_basis.spectrum.data(), known);
        d_backward(d_spectrum.data(), d_b.data());
        for (int tap = 0; tap < taps; ++tap)
            products[sloped * taps + tap] = d_b[(known + tap - 2 * spread) % known];
    }
    constexpr int group = 8;
    for (int first = 0; first < columns; first += group) {
        const int count = std::min(group, columns - first);
        std::array<const cf*, group> some;
        for (int c = 0; c < count; ++c)
            some[c] = &d_basis.whitener(0, first + c);
        simd().dots(out + first, some.data(), count, products.data(), first + count);
    }
}

std::optional<image_canceller::estimate>
image_canceller::measure(const detection& found, cf dc, float gain)
{
    // The burst, the conjugate of the stream where the burst lies, and a DC offset.
    enum { heard, mirror, steady };
    cf* const x[] = { &d_rows[0], &d_rows[rows], &d_rows[2 * rows] };
    for (const int side : { heard, mirror }) {
        const double frequency = side == heard ? found.frequency : -found.frequency;
        d_filter.tune({ dc, frequency, found.start, gain });
        d_filter(found.start + spread * d_sps, 0, x[side], rows);
    }
    std::transform(x[mirror], x[steady], x[mirror], [](cf u) { return std::conj(u); });
    tone(x[steady], 1, -found.frequency, rows);

    std::array<cf, columns> along[3];
    for (const int i : { heard, mirror, steady })
        correlate(x[i], along[i].data());
    const auto beside_channel = [&](int i, int j) {
        return cd(simd().dot(x[i], x[j], rows)) -
               cd(simd().dot(along[i].data(), along[j].data(), columns));
    };
    const cd on_dc[] = { beside_channel(steady, heard), beside_channel(steady, mirror) };
    const double dc_energy = beside_channel(steady, steady).real();
    const auto left = [&](int i, int j) {
        return beside_channel(i, j) - std::conj(on_dc[i]) * on_dc[j] / dc_energy;
    };

    // k solves <u - conj(k) y, y - k u> = 0, where u is the mirror.
    const double yy = left(heard, heard).real(), uu = left(mirror, mirror).real();
    const cd uy = left(mirror, heard);
    const double total = yy + uu;
    const cd k = 2. * uy / (total + std::sqrt(total * total - 4 * std::norm(uy)));
    if (!(total > 0 && std::abs(k) < largest))
        return {};

    // The error grows where both are loud at once, as in a fade or a click.
    const double own = simd().energy(x[heard], rows);
    const double mirrored = simd().energy(x[mirror], rows);
    simd().multiply(d_b.data(), x[heard], x[mirror], rows);
    const double kurtosis = rows * simd().energy(d_b.data(), rows) / (own * mirrored);
    const double shared = 2 * (std::conj(k) * uy).real();
    const double rest = std::max(yy - shared + std::norm(k) * uu, least * own);
    const double other = std::max(uu - shared + std::norm(k) * yy, least * own);
    const double variance =
        2 * std::max(1., kurtosis) * rest * other / ((rows - columns) * total * total);

    const cd strongest = along[heard][simd().peak(along[heard].data(), columns)];
    return estimate{ k, variance, std::polar(1., 2 * std::arg(strongest)) };
}

//! Returns false if the earlier bursts told nothing, or of another image.
bool image_canceller::remember(const estimate& latest)
{
    const bool agrees = d_learned.weight > 0 &&
                        std::norm(latest.image - d_learned.sum / d_learned.weight) <
                            significant * (latest.variance + variance());
    const double kept = agrees * forgetting, weight = 1 / latest.variance;
    d_learned.sum = kept * d_learned.sum + weight * latest.image;
    d_learned.shared_error =
        kept * d_learned.shared_error + std::sqrt(weight) * latest.bearing;
    d_learned.weight = kept * d_learned.weight + weight;
    return agrees;
}

//! Bursts that come in one phase may all have the same error, which no mean lessens.
double image_canceller::variance() const
{
    return std::max(1 / d_learned.weight,
                    std::norm(d_learned.shared_error / d_learned.weight));
}

} // namespace gr::ddwave
