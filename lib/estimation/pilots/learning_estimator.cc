// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/pilots/learning_estimator.h"

namespace gr::ddwave {
namespace {

// Shares of the power.
constexpr double first_noise = 0.03, least_noise = 1e-7;
constexpr double negligible = 7e-4; // of the noise, or
constexpr double faint = 0.1; // times the noise of its estimate: such a path is dropped

// Steps of learning on a first block's pilots, and rounds of decisions.
constexpr int unsounded_steps = 3, lattice_steps = 6;
constexpr int first_rounds = 6, later_rounds = 6;
constexpr int first_propagations = 3, later_propagations = 2; // in each of those
constexpr double settled = 0.03; // a variance of the decisions that needs no more rounds

// So many learn their powers each for itself. A block by itself, whose noise is given,
// has time for more.
constexpr std::size_t few_candidates = 24, few_for_one_block = 64;

constexpr int longest_interval = 32; // blocks between steps of learning
constexpr double usual_inertia = 0.5;
constexpr double surprising =
    5; // times the noise, left in the pilots: the channel is another
constexpr double unexplained = 2; // times a sounding's noise: paths may be missing

constexpr double most_jump = 10; // of the amplitude, from one block to the next

constexpr double sounded_to =
    0.02;                       // of a ray's power: the error of its gain in a sounding
constexpr double steady = 0.95; // the coherence from block to block of a single ray
constexpr double same_within = 0.02; // bins

} // namespace

learning_estimator::learning_estimator(const estimator_settings& settings)
    : d_settings(settings),
      d_n(settings.wave.n()),
      d_energy(simd().energy(settings.known.values().data(), d_n) +
               (settings.modulation.empty() ? 0 : settings.known.data_places().size())),
      d_fit(settings),
      d_y(d_n)
{
    if (!settings.modulation.empty())
        d_decide.emplace(settings);
}

void learning_estimator::expect(const sounded_channel& sounded)
{
    d_sounded = sounded;
    d_sounded.fades = sounded.fades || sounded.paths.size() > few_candidates;
    d_blocks = 0;
}

double learning_estimator::faintest() const
{
    return d_noise * std::max(faint / d_energy, negligible);
}

void learning_estimator::adopt(std::vector<candidate> candidates)
{
    const std::size_t separate = d_settings.noise ? few_for_one_block : few_candidates;
    d_fit.set_basis({ d_n, std::move(candidates), d_sounded.shape, separate, faintest() },
                    d_sounded.shape, d_noise);
    if (d_variance)
        d_fit.to_symbols(d_decide->symbols(), *d_variance, d_decide->deviations());
    else
        d_fit.to_pilots();
    d_noted = 0;
}

void learning_estimator::note_fit()
{
    const Eigen::VectorXcd& z = d_fit.weights();
    if (d_noted++ == 0) {
        d_moments.setZero(z.size(), z.size());
        d_turns.setZero(z.size());
        d_log_noise = 0;
    } else {
        d_turns += z.cwiseProduct(d_last.conjugate());
    }
    d_moments.noalias() += z * z.adjoint();
    d_log_noise += std::log(d_fit.noise_power(d_noted == 1) + least_noise);
    d_last = z;
}

//! A ray that lies between two candidates turns both by its own Doppler from block to
//! block.
void learning_estimator::follow_dopplers(std::vector<candidate>& candidates) const
{
    const int period = d_n + d_settings.cp_len.value_or(0);
    for (std::size_t k = 0; k < candidates.size(); ++k) {
        candidate& c = candidates[k];
        if (std::abs(d_turns[k]) * d_noted >
            steady * d_moments(k, k).real() * (d_noted - 1))
            c.doppler +=
                std::arg(d_turns[k] * phasor(-c.doppler * period)) / (2 * pi * period);
        for (std::size_t other = 0; other < k; ++other) {
            candidate& twin = candidates[other];
            if (twin.power > 0 && twin.delay == c.delay &&
                std::abs(twin.doppler - c.doppler) * d_n < same_within) {
                twin.doppler = twin.power > c.power ? twin.doppler : c.doppler;
                twin.power = std::pow(std::sqrt(twin.power) + std::sqrt(c.power), 2);
                c.power = 0;
            }
        }
    }
}

void learning_estimator::learn(double inertia, bool prune)
{
    const path_basis& basis = d_fit.basis();
    const Eigen::MatrixXcd unit = Eigen::MatrixXcd::Identity(basis.size(), basis.size());
    std::vector<candidate> next =
        basis.relearned(d_moments / d_noted, unit - d_fit.covariance(), inertia);
    const double sounded_noise = d_sounded.noise / (d_level * d_level);
    if (!d_settings.noise) {
        const double seen = std::exp(d_log_noise / d_noted);
        const double held = seen < d_noise / surprising ? 0 : inertia;
        d_noise =
            std::max({ (seen + held * d_noise) / (1 + held), d_noise / 100, least_noise,
                       sounded_noise / (d_sounded.fades ? surprising : unexplained) });
    }
    if (prune) {
        if (basis.is_separate() && d_sounded.fades && d_noted >= 4)
            follow_dopplers(next);
        next = without_faint(next, faintest(), basis.is_separate());
        if (d_sounded.fades || d_noise > unexplained * sounded_noise) {
            if (d_grid.empty())
                d_grid = grid_candidates(d_settings, d_sounded.paths);
            next = joined(next, d_fit.survey(d_grid, d_sounded.shape));
        }
    }
    adopt(std::move(next));
}

void learning_estimator::learn_from_pilots(std::vector<candidate> candidates, int steps)
{
    const double known = d_settings.noise.value_or(d_sounded.noise) / (d_level * d_level);
    d_noise =
        d_settings.noise || known > 0 ? std::clamp(known, least_noise, 1e6) : first_noise;
    adopt(std::move(candidates));
    for (int step = 0; step < steps; ++step) {
        note_fit();
        learn(steps < lattice_steps ? usual_inertia : 0, false);
    }
}

/*
 * On a matched lattice the data spills nowhere, and the gains can be had exactly. Other
 * candidates that the pilots cannot tell from those would spoil that, so it is tried
 * apart.
 */
void learning_estimator::begin_unsounded()
{
    const int steps = unsounded_steps + (d_settings.noise ? 0 : 2);
    std::vector<candidate> lattice = lattice_candidates(d_settings);
    if (2 * lattice.size() >
        std::max(d_settings.known.known_places().size(), 2 * few_candidates))
        return learn_from_pilots(d_grid, steps);
    learn_from_pilots(lattice, lattice_steps);
    const double likelihood = d_fit.log_likelihood(), noise = d_noise;
    lattice = d_fit.basis().candidates();
    learn_from_pilots(d_grid, steps);
    // What passes for noise on the lattice may be spill that decisions would explain.
    const bool may_be_spill = d_decide && !d_settings.noise && noise > 1e-3;
    if (likelihood > d_fit.log_likelihood() && !may_be_spill) {
        d_noise = noise;
        adopt(without_faint(lattice, faintest(), true));
    }
}

void learning_estimator::begin_rays()
{
    learn_from_pilots(ray_candidates(d_sounded.paths), 0);
    // The sounding's gains count from the prefix.
    Eigen::VectorXcd z = Eigen::VectorXcd::Ones(d_fit.basis().size());
    const std::vector<path> units = d_fit.basis().paths(z);
    for (int k = 0; k < z.size(); ++k) {
        const path& ray = d_sounded.paths[k];
        z[k] = ray.gain * phasor(ray.doppler * d_settings.cp_len.value_or(0)) /
               (d_level * units[k].gain);
    }
    if (z.allFinite())
        d_fit.expect(z, sounded_to);
    d_fit.to_pilots();
}

void learning_estimator::begin()
{
    d_grid.clear();
    if (!d_sounded.fades)
        return begin_rays();
    d_grid = grid_candidates(d_settings, d_sounded.paths);
    if (d_sounded.paths.empty())
        begin_unsounded();
    else
        learn_from_pilots(d_grid, 0);
}

void learning_estimator::decide(int rounds, bool learning)
{
    for (int round = 0; round < rounds; ++round) {
        const double before = d_variance.value_or(1);
        const double error = round == 0 ? d_fit.pilot_error() : d_error;
        d_variance = (*d_decide)(d_y.data(), d_fit.basis().paths(d_fit.weights()),
                                 d_sounded.shape, d_noise + error,
                                 learning ? first_propagations : later_propagations);
        d_fit.to_symbols(d_decide->symbols(), *d_variance, d_decide->deviations());
        if (learning) {
            note_fit();
            learn(0, false);
            d_error = d_fit.error_power();
        }
        if (learning
                ? round >= 2 && *d_variance > 0.95 * before
                : *d_variance < std::min(settled, d_noise) || *d_variance > 0.92 * before)
            break;
    }
}

bool learning_estimator::has_changed()
{
    // Against a sounding, a slow rise counts too.
    const double rise =
        d_sounded.fades || d_sounded.noise == 0
            ? 1
            : std::max(d_noise * d_level * d_level / d_sounded.noise, 1.0);
    return d_fit.misfit() * rise > surprising ||
           d_fit.weights().squaredNorm() > surprising * surprising * d_fit.basis().size();
}

channel_estimate learning_estimator::operator()(const cf* y)
{
    simd().sanitize(d_y.data(), y, d_n);
    const float peak = std::abs(d_y[simd().peak(d_y.data(), d_n)]);
    if (!(peak > 1e-30f)) {
        d_blocks = 0;
        return { { path{ 0, 0, 0 } }, 0 };
    }
    d_variance.reset();
    if (peak > most_jump * d_peak || peak < std::max(d_peak / most_jump, 1e-3 * d_level))
        d_blocks = 0;
    d_peak = peak;
    if (d_blocks > 0) {
        simd().scale(d_y.data(), d_y.data(), 1 / d_level, d_n);
        d_fit.hear(d_y.data(), false);
        d_fit.to_pilots();
        if (has_changed())
            d_blocks = 0, d_sounded.fades = true;
    }
    if (d_blocks == 0) {
        simd().sanitize(d_y.data(), y, d_n);
        simd().scale(d_y.data(), d_y.data(), 1 / peak, d_n);
        const double rest = std::sqrt(simd().energy(d_y.data(), d_n) / d_n);
        simd().scale(d_y.data(), d_y.data(), 1 / rest, d_n);
        d_level = peak * rest;
        d_fit.hear(d_y.data(), true);
        begin();
        if (!d_sounded.fades && has_changed()) {
            d_sounded.fades = true;
            begin();
        }
    }

    const bool first = d_blocks++ == 0, unsounded = d_sounded.paths.empty();
    if (d_decide)
        decide(first && unsounded ? first_rounds : later_rounds, first && unsounded);
    note_fit();
    // A sounding has taught much of what the first blocks would.
    const bool early = unsounded ? (d_blocks & (d_blocks - 1)) == 0
                                 : d_blocks == 8 || (d_sounded.fades && d_blocks == 2);
    const double seen = std::exp(d_log_noise / d_noted);
    const bool quieter = d_sounded.fades && !d_settings.noise && d_noted >= 2 &&
                         d_noise > 2 * least_noise && seen < d_noise / surprising;
    const bool due = early || quieter || d_blocks % longest_interval == 0;
    if (due && (d_sounded.fades || seen > unexplained * d_noise || d_sounded.noise == 0))
        learn(first ? 0 : usual_inertia, !first);
    else if (due) // the sounded rays still hold
        d_noted = 0;
    if (first || due)
        d_error = d_fit.error_power();

    channel_estimate found{ d_fit.basis().paths(d_fit.weights()),
                            (d_noise + d_error) * d_level * d_level };
    for (path& p : found.paths)
        p.gain *= std::min(d_level, 1e15);
    return found;
}

} // namespace gr::ddwave
