// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/fading.h"
#include "equalizer/gain_synthesizer.h"
#include "equalizer/refiner.h"

#include <memory>
#include <optional>

namespace gr::ddwave {

constexpr int max_iterations = 1000;

//! Throws std::invalid_argument unless 0 <= iterations <= max_iterations.
void check_iterations(int iterations);

struct equalizer_settings {
    waveform wave;
    int cp_len;
    std::vector<path> paths;
    double noise_voltage;
    int iterations;
    std::int64_t start; //!< the number of the stream's first sample
    pulse shape = interpolator;
    std::optional<pilots> known = {}; //!< symbols that come out as they were sent
    float tolerance = 1e-4f; //!< of the noise: the error at which iterating stops
};

/*!
 * \brief Demodulates blocks whose paths are known: s = conj(g) z / (|g|^2 + noise).
 *
 * z is the demodulated block, less the paths' common delay and Doppler, and
 * g[k] = sum_p gain_p exp(2 pi i doppler_p start) lambda_p[k] for a body at `start`.
 * With iterations, a refiner goes on from there.
 */
class DDWAVE_API equalizer
{
public:
    equalizer(equalizer_settings settings, planning effort);

    const equalizer_settings& settings() const { return d_settings; }

    //! Equalizes the bodies of \p blocks blocks, the first being number \p block.
    //! \p bias, if given, receives the factor by which MMSE shrinks each symbol.
    void operator()(const cf* y,
                    cf* s,
                    std::int64_t block,
                    std::size_t blocks,
                    float* bias = nullptr);

    //! If \p paths and \p shape differ from the last only in their gains, takes them for
    //! much less than a new equalizer costs, and returns true.
    bool set_gains(const std::vector<path>& paths, pulse shape, double noise_voltage);

    std::int64_t body_start(std::int64_t block) const; //!< in the stream

    //! With iterations and pilots: the last block again, for symbols of this \p mean and
    //! \p variance. Returns the share of that variance that is left if they spread
    //! evenly.
    double again(const cf* mean, float variance, cf* s);

    //! That share for the last block, for symbols of unit variance.
    double spread_error() { return d_refiner->spread_error(); }

    //! True if the last block's iterations ended before their limit.
    bool converged() const { return d_converged; }

    //! What one tap leaves, as a share of the power, once the offset is removed.
    double leakage() const;

    //! The share of the power that comes from neighbouring blocks.
    double overrun() const;

    //! The smallest and largest delay of any tap, the interpolator's tails included.
    std::pair<int, int> span() const;

private:
    struct rotor {
        double doppler;
        cd step, value; // exp(2 pi i doppler start), from block to block
    };

    void make_tables();
    void make_curves(std::int64_t block);
    void add_known(cf* s) const;
    void turn_to(std::int64_t block);
    void update_gains(std::int64_t block);
    void refine(const cf* y, cf* s, std::int64_t block);

    equalizer_settings d_settings;
    std::size_t d_n;
    double d_level;            // the channel's amplitude, which the rest is divided by
    float d_scale;             // that, and the transform's
    std::vector<path> d_paths; // of unit power
    std::vector<ray> d_rays;
    offset d_offset;
    float d_noise;
    demodulator_kernel d_demodulate;
    gain_synthesizer d_synthesize;

    // Paths with one Doppler turn together. A few such groups get a table each.
    std::vector<std::vector<std::size_t>> d_groups;
    std::vector<rotor> d_rotors;
    std::int64_t d_block = -1;
    std::vector<samples> d_tables;
    samples d_still; // the whole tap, when there is one group

    // The gains of the current block, times gamma, are sum_c d_weights[c] d_rows[c].
    std::vector<const cf*> d_rows;
    std::vector<cf> d_weights;
    std::vector<cd> d_amplitudes;
    samples d_gamma, d_z, d_g, d_y;

    std::vector<tap_group> d_taps;
    std::unique_ptr<refiner> d_refiner;
    bool d_converged = true;

    // Once the gains change from block to block: a tone for each group, and the paths of
    // each of the refiner's curves as (path, group).
    std::vector<samples> d_tones;
    std::vector<std::vector<std::pair<std::size_t, std::size_t>>> d_members;
};

} // namespace gr::ddwave
