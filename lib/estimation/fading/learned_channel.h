// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/channel_hint.h"
#include "estimation/fading/radio_search.h"
#include "estimation/fading/tap_fit.h"
#include "estimation/front/tone_canceller.h"

namespace gr::ddwave {

/*!
 * \brief The tap_channel of a burst of which only the detection is known.
 *
 * Each symbol counts in the fit as far as it can be trusted: its weight is one over the
 * noise, the interference, and what the symbols that are not yet known add there.
 */
class learned_channel : public tap_channel
{
public:
    learned_channel(sample_history& history,
                    const frame_layout& layout,
                    int sps,
                    const fit_accuracy& accuracy = {});

    //! The sample number up to which a frame of \p length symbols needs the stream.
    std::int64_t needs(const detection& found, std::size_t length) const;

    //! Samples a frame, and learns from the part of it that is known.
    //! \param notch any narrow signals, which are then cut out with the band under them
    void start(const detection& found, const soft_frame& sent, bool notch = false);

    //! The same for less, from the priors that \p hint suggests. False if they fit badly,
    //! and then it must be started again without them.
    bool start(const detection& found, const soft_frame& sent, const channel_hint& hint);

    //! True if such a signal stands out of what the taps leave unexplained.
    bool has_neighbour()
    {
        return d_notch.stands_out(d_residual.data(), d_residual.size());
    }
    double notched() const { return d_notch.share(); } //!< the share of the band

    //! Looks for steps of the gain and, if asked, a \p ramp of the frequency. If there
    //! are any, it starts again without them and returns true.
    bool repair(const soft_frame& sent, bool ramp = true);

    void learn(const soft_frame& sent) override;
    const cf* heard() const override { return d_heard.data(); }
    const float* noise() const override { return d_noise.data(); }
    double best_snr(std::size_t first, std::size_t count) const override;
    const std::vector<int>& lags() const override { return d_fit.taps().lags; }
    void
    taps(std::size_t first, std::size_t count, cf* out, std::size_t stride) const override
    {
        d_fit.taps().gains(first, count, out, stride);
    }

    //! Sets the SNR, the clock offset and the two spreads.
    void describe(reception& result) const;

    //! True if the preamble held more than the frame and even noise.
    bool disturbed() const;

    //! Writes the preamble as heard, but for that.
    void clean_preamble(cf* out) const;

    const radio_effects& radios() const { return d_radios; }
    const Eigen::VectorXd& tap_powers() const { return d_fit.delays().tap_powers(); }
    std::vector<path> profile() const { return d_fit.delays().profile(); }
    double delay_spread() const { return d_fit.delays().spread(); }
    double tap_power() const;
    double noise_floor() const { return d_floor; } //!< at gain()
    float gain() const { return d_sampler.gain(); }

protected:
    void sample(std::size_t count);
    void begin(const soft_frame& sent);
    void cover(const soft_frame& sent);
    void cycle(const soft_frame& sent, bool survey, tap_fit::search bands);
    void glance(const soft_frame& sent, double variance);
    void study(const soft_frame& sent);
    void measure_floor(const soft_frame& sent);
    void solve(const soft_frame& sent, bool sketch = false); // only to learn the priors
    void explain(const soft_frame& sent);
    void cancel_tones(std::size_t explained);
    void noise_weights(const soft_frame& sent);
    void refine_steps();
    void retune(double frequency);

    const frame_layout& d_layout;
    burst_sampler d_sampler;
    tone_canceller d_tones;
    notch_filter d_notch; // the taps take it for a part of the channel
    bool d_notching = false;
    tap_fit d_fit;
    detection d_found;
    radio_effects d_radios;
    tap_fit::drift d_drift{ 0, 1 };
    int d_rounds = 0, d_cycles = 0; // calls of learn(); those that learned the priors
    double d_variance = 1;          // of the unknown symbols, at the last round
    double d_blur = 0;              // what a glance adds to the noise
    double d_floor = 1, d_tone_power = 0; // powers: of the noise, and of the tones
    samples d_symbols, d_heard, d_residual;
    padded<cf> d_explained;
    std::vector<float> d_expected, d_excess, d_weight, d_noise;
};

} // namespace gr::ddwave
