// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/rays/ray_equalizer.h"
#include "receiver/rays/smoother.h"

namespace gr::ddwave {
namespace {

// Powers are shares of the preamble's, unless they are said to be of something else.
constexpr double least_noise = 1e-6;
constexpr double faded = 0.1;  // a block this weak may be the silence after a cut
constexpr float loudest = 1e4; // times the preamble's power: more is not of this frame

// A block is unhealthy if its pilots miss by this many times the noise and leakage, which
// chance does not reach, and by so much more that ordinary fading does not either.
constexpr double pilot_margin = 3, pilot_slack = 0.1;

// Errors below these shares of the noise cost under 0.15 dB and 0.5 dB. The first is not
// worth learning away, and the second not worth equalizing a block again.
constexpr double known_well = 0.03, worth_redoing = 0.1;

// Iterating stops at this share of the noise, or of the leakage that is harmless.
constexpr double tolerance = 0.003, harmless_tolerance = 0.05;

constexpr float null_floor = 0.003f; // of the noise: keeps one tap finite in a null
constexpr float least_error = 1e-7f, most_error = 0.9f; // of a symbol, to divide by
constexpr double excess_memory = 0.7; // a block's few pilots need three blocks' mean

// A decision is trusted if the squared distance to its boundary is this many times the
// noise. About one in thirty is then wrong on each axis.
constexpr float trusted_distance = 1.8f;
constexpr float clean = 20; // an SNR, 13 dB, at which a symbol can go back undecided
constexpr double separable = 0.05; // with less leakage a symbol can be hidden by itself

// The noise follows the residual with the weight of this many symbols, and falls no
// faster than by this factor: wrong decisions make a residual look too small.
constexpr double noise_memory = 400, noise_fall = 4, most_noise = 1e3;

} // namespace

ray_equalizer::ray_equalizer(const frame_layout& layout, matched_filter& filter, int sps)
    : d_layout(layout),
      d_filter(filter),
      d_sps(sps),
      d_n(layout.n),
      d_model(layout),
      d_y(d_n),
      d_z(d_n),
      d_symbols(d_n),
      d_decided(d_n),
      d_residual(d_n),
      d_pilots(layout.pilot_places.size()),
      d_pilot_signals(max_found_paths * d_pilots.size()),
      d_snr(d_n)
{
}

void ray_equalizer::start(const sounding& found, std::size_t anchor, instant origin)
{
    d_tracker.start(found, anchor);
    d_first_paths = d_tracker.paths();
    d_origin = origin;
    d_now = (d_layout.preamble.size() - 1) / 2.0 - found.paths[anchor].delay;
    d_lead = best_lead(d_tracker.paths(), d_layout.cp_len);
    d_noise = d_first_noise = found.noise;
    d_healthy = true;
    d_pilot_rows.clear();
    for (std::size_t p = 0; p < found.paths.size(); ++p)
        d_pilot_rows.push_back(&d_pilot_signals[p * d_pilots.size()]);
}

void ray_equalizer::expect(block_kernels& kernels,
                           modulation kind,
                           int iterations,
                           double harmless)
{
    d_model.start(kernels, d_tracker.paths(), d_lead);
    d_model.update(d_tracker.paths(), d_noise);
    d_points = &constellation::of(kind);
    d_iterations = iterations;
    d_harmless = harmless;
    d_excess = 0;
}

instant ray_equalizer::when(double symbol) const
{
    const double late = d_tracker.timing() + d_tracker.stretch() * (symbol - d_now);
    return d_origin + (symbol + late) * d_sps;
}

std::int64_t ray_equalizer::needs(int block) const
{
    const double last = d_layout.body_start(block) - d_lead + d_n;
    return when(last + 2).floor() + d_filter.margin(); // timing may still move
}

void ray_equalizer::sample(int block)
{
    d_filter(when(d_layout.body_start(block) - d_lead), d_tracker.stretch(), d_y.data(),
             d_n);
    if (!(simd().energy(d_y.data(), d_n) < loudest * d_n))
        std::fill(d_y.begin(), d_y.end(), 0);
}

int ray_equalizer::receive(int block)
{
    const double middle = d_layout.body_start(block) - d_lead + (d_n - 1) / 2.0;
    d_tracker.advance(middle - d_now, std::max(power(), faded));
    d_now = middle;
    d_layout.pilots(block, d_pilots.data());

    sample(block);
    learn_from_pilots();
    int used = equalize();
    const bool settled = d_healthy && d_tracker.uncertainty() < known_well * d_noise;
    if (!settled && learn_from_decisions(used > 0)) {
        sample(block);
        d_model.update(d_tracker.paths(), d_noise);
        d_model.kernels().demodulate(d_y.data(), d_z.data());
        used = std::max(used, equalize());
    }
    return used;
}

double ray_equalizer::pilot_residual()
{
    const auto& places = d_layout.pilot_places;
    cf* const seen = d_decided.data();
    gather(d_z.data(), places, seen);
    gather(d_model.gains(), places, d_residual.data());
    simd().multiply_conj(seen, seen, d_pilots.data(), places.size());
    simd().add_scaled(d_residual.data(), seen, d_residual.data(), -1, places.size());
    return simd().energy(d_residual.data(), places.size()) / places.size();
}

void ray_equalizer::learn_from_pilots()
{
    const auto& places = d_layout.pilot_places;
    d_model.update(d_tracker.paths(), d_noise);
    d_model.kernels().demodulate(d_y.data(), d_z.data());
    for (std::size_t p = 0; p < d_pilot_rows.size(); ++p)
        gather(d_model.table(p), places, &d_pilot_signals[p * places.size()]);
    pilot_residual();
    d_tracker.observe(d_pilot_rows, d_residual.data(), places.size(), d_noise + leaked());

    d_model.update(d_tracker.paths(), INFINITY); // z was made with the tables as they are
    d_healthy =
        power() > faded &&
        pilot_residual() < pilot_margin * (d_first_noise + leaked()) + pilot_slack;
}

int ray_equalizer::equalize()
{
    const cf* g = d_model.gains();
    if (d_iterations > 0 && leaked() > std::max(d_noise, d_harmless * power())) {
        refiner& solver = d_model.iterative();
        const float enough =
            std::max(tolerance, harmless_tolerance * d_harmless * power() / d_noise);
        const int used = solver.solve(d_y.data(), d_z.data(), g, d_noise, d_iterations,
                                      enough, d_symbols.data());
        calibrate(solver);
        return used;
    }
    one_tap(d_z.data(), g, d_noise + leaked());
    return 0;
}

void ray_equalizer::one_tap(const cf* z, const cf* g, float disturbance)
{
    const cf one = 1;
    simd().one_tap(d_symbols.data(), z, &g, &one, 1, null_floor * disturbance, 1, d_n);
    for (std::size_t k = 0; k < d_n; ++k)
        d_snr[k] = std::norm(g[k]) * (1 / disturbance);
}

bool ray_equalizer::scattered()
{
    return d_model.kernels().wave.d() == 1 &&
           (d_first_paths.size() > 1 || d_tracker.fading());
}

void ray_equalizer::review(int first,
                           int last,
                           const samples& guess,
                           const std::function<void()>& take)
{
    d_model.start(d_model.kernels(), d_first_paths, d_lead);
    std::vector<int> places = d_layout.pilot_places;
    if (!guess.empty())
        places.insert(places.end(), d_layout.data_places.begin(),
                      d_layout.data_places.end());
    smoother smooth(d_layout, places, d_first_paths, d_lead);
    const cf *known = d_decided.data(), *next_guess = guess.data(), one = 1;
    const std::size_t guessed = places.size() - d_pilots.size();
    samples z, seen;
    for (int runs = 1 + (last - first - 1) / smoother::max_blocks; runs > 0; --runs) {
        const int blocks = (last - first) / runs;
        z.resize(blocks * d_n);
        seen.resize(blocks * places.size());
        for (int b = 0; b < blocks; ++b, next_guess += guessed) {
            sample(first + b);
            d_model.kernels().demodulate(d_y.data(), &z[b * d_n]);
            d_layout.pilots(first + b, d_decided.data());
            std::copy_n(next_guess, guessed, d_decided.data() + d_pilots.size());
            cf* row = &seen[b * places.size()];
            gather(&z[b * d_n], places, row);
            simd().one_tap(row, row, &known, &one, 1, 0, 1, places.size());
        }
        smooth.fit(seen);
        for (int b = 0; b < blocks; ++b) {
            one_tap(&z[b * d_n], smooth.gains(b), smooth.noise());
            take();
        }
        first += blocks;
    }
}

//! The floor ignores that the channel mixes symbols; the pilots show by how much.
void ray_equalizer::calibrate(const refiner& solver)
{
    const auto& places = d_layout.pilot_places;
    double error = 0, floor = 1e-30;
    for (std::size_t i = 0; i < places.size(); ++i) {
        error += std::norm(d_symbols[places[i]] - d_pilots[i]);
        floor += solver.error_floor(places[i]);
    }
    const double excess = std::max(error / floor, 1.0);
    d_excess =
        d_excess > 0 ? excess_memory * d_excess + (1 - excess_memory) * excess : excess;
    for (std::size_t k = 0; k < d_n; ++k) {
        const float mse =
            std::clamp<float>(d_excess * solver.error_floor(k), least_error, most_error);
        d_symbols[k] /= 1 - mse;
        d_snr[k] = (1 - mse) / mse;
    }
}

/*!
 * A wrong decision would confirm a wrong channel, so doubtful symbols must not count.
 * With little leakage they are estimated softly, and hidden from the residual later. With
 * more, they go back as zero and count as noise; or, if iterating has left them fairly
 * clean, as they came, which leaves no residual.
 */
ray_equalizer::decisions ray_equalizer::decide(bool iterated)
{
    const float sure = trusted_distance / (d_points->unit() * d_points->unit());
    const bool separate = leaked() < separable * power();
    d_points->slice(d_symbols.data(), d_decided.data(), d_n);
    d_hidden.clear();
    decisions made{ d_n, d_n, 0 };
    if (std::count_if(d_snr.begin(), d_snr.end(), [=](float snr) { return snr <= sure; }))
        for (const int k : d_layout.data_places) {
            const float snr = d_snr[k];
            if (snr > sure)
                continue;
            --made.trusted;
            if (separate) {
                d_decided[k] = d_symbols[k] * (snr / (1 + snr));
                d_hidden.push_back(k);
                made.unexplained += leaked() / (1 + snr) / d_n;
            } else if (iterated && snr > clean) {
                d_decided[k] = d_symbols[k];
            } else {
                d_decided[k] = 0;
                --made.rebuilt;
                made.unexplained += (std::norm(d_model.gains()[k]) + leaked()) / d_n;
            }
        }
    scatter(d_pilots.data(), d_layout.pilot_places, d_decided.data());
    return made;
}

void ray_equalizer::hide_untrusted(cf* signal)
{
    d_model.kernels().demodulate(signal, d_z.data());
    for (const int k : d_hidden)
        d_z[k] = 0;
    std::copy(d_z.begin(), d_z.end(), signal);
}

bool ray_equalizer::learn_from_decisions(bool iterated)
{
    const simd_kernels& vector = simd();
    const decisions made = decide(iterated);
    const auto& echoes = d_model.echoes(d_decided.data());
    const std::size_t count = d_tracker.paths().size();
    cf gains[max_found_paths + 1];
    for (std::size_t p = 0; p < count; ++p)
        gains[p] = cf(d_tracker.paths()[p].gain);
    cf* residual = d_residual.data();
    vector.combine(residual, echoes.data(), gains, count, d_n);
    vector.add_scaled(residual, d_y.data(), residual, -1, d_n);
    if (!d_hidden.empty()) {
        hide_untrusted(residual);
        for (std::size_t p = 0; p <= count; ++p)
            hide_untrusted(d_model.echo(p));
    }

    const double timing = d_tracker.timing();
    const double share = double(made.trusted) / (made.rebuilt - d_hidden.size());
    d_tracker.observe(echoes, residual, d_n, d_noise + made.unexplained, share);

    for (std::size_t p = 0; p < count; ++p)
        gains[p] = cf(d_tracker.paths()[p].gain) - gains[p];
    gains[count] = d_tracker.timing() - timing;
    vector.combine(d_decided.data(), echoes.data(), gains, count + 1, d_n);
    const double change = vector.energy(d_decided.data(), d_n);

    if (made.unexplained < d_noise) {
        const double heard = d_n - (made.rebuilt - made.trusted);
        const double left = (vector.energy(residual, d_n) - share * change) / heard;
        const double noise =
            std::clamp(left - made.unexplained, d_noise / noise_fall, most_noise);
        d_noise = std::max(d_noise + heard / (heard + noise_memory) * (noise - d_noise),
                           least_noise);
    }
    return change > worth_redoing * std::max(d_noise, d_harmless * power()) *
                        (d_n - d_hidden.size());
}

} // namespace gr::ddwave
