// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/fading/turbo_decoder.h"
#include "coding/constellation.h"
#include "receiver/prospects.h"

namespace gr::ddwave {
namespace {

struct schedule {
    int most_rounds;
    int patience;      // rounds without progress before a section is given up
    float progress;    // the variance must fall below this share of its lowest so far
    float prior_scale; // on what the code adds to each bit
};

// Max-log decoding is too sure of itself, and gives all that it can in a few rounds.
constexpr schedule convolutional_schedule{ 24, 2, 0.97f, 0.8f };
// Below its threshold an LDPC code says little, so the channel is learned in small steps,
// and the variance can wander for several rounds before it falls again.
constexpr schedule ldpc_schedule{ 40, 12, 0.995f, 1 };

constexpr float max_llr = 200; // LLRs are cut here, so that no one bit outvotes a code
constexpr int calibration_pilots = 96; // their mean error is good to a tenth

// A code that needs more information than the first adds nothing in the first two rounds,
// while it has less than the second share of that. Nor does any code on 64-QAM in the
// first round, with less than the third.
constexpr double dense = 0.7, far_off = 0.7, very_far_off = 0.4;

// With less than this share a word is not read, and only its soft output is of use.
constexpr double in_reach = 0.85;

// The work on one section, in taps times rounds. It ends only channels of dozens of taps.
constexpr double most_work = 1400;

//! Of a round, for each symbol. The taps' modes cost the cube of their number.
double work_of(const tap_channel& channel, std::size_t length)
{
    constexpr double besides = 8;
    const double taps = channel.lags().size();
    return besides + taps + taps * taps * taps / (2 * length);
}

} // namespace

turbo_decoder::turbo_decoder(const frame_layout& layout, codec& coding)
    : d_layout(layout),
      d_codec(coding),
      d_data(layout.data_places.size()),
      d_symbols(layout.n),
      d_data_variance(d_data.size()),
      d_block_snr(layout.n)
{
}

soft_equalizer& turbo_decoder::equalizer_for(const frame_header& mode, bool rough)
{
    return d_equalizers.get({ mode.d, mode.beta, rough }, d_layout.n, mode.d, mode.beta,
                            d_layout.cp_len, rough);
}

void turbo_decoder::begin(const section& part)
{
    d_part = part;
    const std::size_t blocks = part.last - part.first;
    d_mean.assign(blocks * d_layout.n, 0);
    d_variance.assign(d_mean.size(), 1);
    for (std::size_t b = 0; b < blocks; ++b) {
        d_layout.pilots(part.first + b, d_symbols.data());
        scatter(d_symbols.data(), d_layout.pilot_places, &d_mean[b * d_layout.n]);
        for (const int k : d_layout.pilot_places)
            d_variance[b * d_layout.n + k] = 0;
    }
    d_snr.resize(blocks * d_data.size());
    d_pilot_error.resize(blocks);
    d_extrinsic.resize(d_snr.size() * bits_per_symbol(part.mode.modulation));
    d_prior.assign(d_extrinsic.size(), 0);
}

void turbo_decoder::start(const section& part)
{
    d_sent.known = d_layout.body_start(part.first) - d_layout.cp_len;
    d_sent.length = d_layout.body_start(part.last) - d_layout.cp_len;
    d_sent.following = 0;
    d_sent.mean.reset(d_sent.length);
    d_sent.variance.reset(d_sent.length);
    std::copy(d_layout.preamble.begin(), d_layout.preamble.end(), d_sent.mean.data());
    if (part.is_header()) {
        std::fill_n(d_sent.variance.data() + d_sent.length, padded<float>::margin, 1);
    } else {
        begin(header_section(d_layout, 0));
        const bytes& bits =
            d_codec.encode(part.header, header_code, header_modulation, d_prior.size());
        std::transform(bits.begin(), bits.end(), d_prior.begin(),
                       [](std::uint8_t bit) { return bit ? -max_llr : max_llr; });
        soft_symbols(nullptr);
    }
    begin(part);
    place_symbols();
}

float turbo_decoder::soft_symbols(const cf* symbols)
{
    const constellation& points = constellation::of(d_part.mode.modulation);
    const int n = d_layout.n;
    double following = 0;
    for (int b = 0; b < d_part.last - d_part.first; ++b) {
        const std::size_t first = b * d_data.size();
        d_demapper.symbol_metrics(points, symbols ? symbols + first : nullptr,
                                  &d_snr[first], &d_prior[first * points.bits()],
                                  d_data.size());
        d_demapper.moments(d_data.data(), d_data_variance.data());
        scatter(d_data.data(), d_layout.data_places, &d_mean[b * n]);
        scatter(d_data_variance.data(), d_layout.data_places, &d_variance[b * n]);
        float sum = 0;
        volk_32f_x2_dot_prod_32f(&sum, d_data_variance.data(), &d_snr[first],
                                 d_data.size());
        following += sum;
    }
    // Decisions among four points hold fast, and the fit needs no push.
    d_sent.following =
        symbols && points.bits() > 2 ? std::min(following / d_mean.size(), 1.0) : 0;
    return place_symbols();
}

void turbo_decoder::forget_symbols()
{
    for (std::size_t first = 0; first < d_mean.size(); first += d_layout.n)
        for (const int k : d_layout.data_places)
            d_mean[first + k] = 0, d_variance[first + k] = 1;
    place_symbols();
}

float turbo_decoder::place_symbols()
{
    block_kernels& kernels = equalizer_for(d_part.mode).kernels();
    const int n = d_layout.n, d = d_part.mode.d, cp_len = d_layout.cp_len;
    double total = 0;
    for (int b = 0; b < d_part.last - d_part.first; ++b) {
        const float* variance = &d_variance[b * n];
        const std::int64_t start = d_layout.body_start(d_part.first + b);
        kernels.modulate(&d_mean[b * n], d_sent.mean.data() + start);
        kernels.guard.fill(d_sent.mean.data() + start);

        // Sample j d + rho carries the symbols m d + rho.
        float* by_sample = d_sent.variance.data() + start;
        for (int rho = 0; rho < d; ++rho) {
            float sum = 0;
            for (int k = rho; k < n; k += d)
                sum += variance[k];
            const float mean = sum * d / n;
            for (int q = rho; q < n; q += d)
                by_sample[q] = mean;
            total += sum;
        }
        std::copy_n(by_sample + n - cp_len, cp_len, by_sample - cp_len);
    }
    return total / d_snr.size();
}

void turbo_decoder::equalize(const tap_channels& channels, reading& result, bool again)
{
    soft_equalizer& equalizer = equalizer_for(d_part.mode, !again);
    // Up to 16-QAM a few steps are enough, and the old error would outlast them.
    const bool warm = again && bits_per_symbol(d_part.mode.modulation) > 4;
    result.symbols.resize(d_snr.size());
    for (int b = 0; b < d_part.last - d_part.first; ++b) {
        const cf* mean = &d_mean[b * d_layout.n];
        if (warm) {
            std::fill(d_block_snr.begin(), d_block_snr.end(), 0);
            scatter(&result.symbols[b * d_data.size()], d_layout.data_places,
                    d_symbols.data());
            scatter(&d_snr[b * d_data.size()], d_layout.data_places, d_block_snr.data());
        }
        const int used = equalizer(
            channels, d_sent, d_layout.body_start(d_part.first + b) - d_layout.cp_len,
            mean, &d_variance[b * d_layout.n], d_part.iterations, d_symbols.data(),
            d_block_snr.data(), warm);
        result.iterations = std::max(result.iterations, used);
        gather(d_symbols.data(), d_layout.data_places,
               &result.symbols[b * d_data.size()]);
        gather(d_block_snr.data(), d_layout.data_places, &d_snr[b * d_data.size()]);
        double error = 0;
        for (const int k : d_layout.pilot_places)
            error += std::norm(cd(d_symbols[k] - mean[k])) * d_block_snr[k];
        d_pilot_error[b] = std::min(error / d_layout.pilot_places.size(), 1e30);
    }
    calibrate(result.symbols);
}

//! The equalizer's LLRs hold if the channel and the priors are as good as they claim.
//! The pilots show by how much they are not.
void turbo_decoder::calibrate(const std::vector<cf>& symbols)
{
    constexpr float chance = 2; // a block's error over its neighbours' that is its own
    const constellation& points = constellation::of(d_part.mode.modulation);
    const int blocks = d_pilot_error.size();
    const int reach = calibration_pilots / d_layout.pilot_places.size() / 2;
    for (int b = 0; b < blocks; ++b) {
        const int from = std::max(b - reach, 0), to = std::min(b + reach + 1, blocks);
        float around = 0;
        for (int other = from; other < to; ++other)
            around +=
                std::min(d_pilot_error[other], chance * d_pilot_error[b]) / (to - from);
        const float excess = std::max({ around, d_pilot_error[b] / chance, 1.f });
        const std::size_t first = b * d_data.size(), bit = first * points.bits();
        float* snr = &d_snr[first];
        volk_32f_s32f_multiply_32f(snr, snr, 1 / excess, d_data.size());
        d_demapper.symbol_metrics(points, &symbols[first], snr, &d_prior[bit],
                                  d_data.size());
        d_demapper.extrinsic(&d_extrinsic[bit]);
    }
    for (float& llr : d_extrinsic)
        llr = std::clamp(llr, -max_llr, max_llr);
}

double turbo_decoder::best_capacity(const tap_channels& channels) const
{
    double sum = 0;
    for (int b = d_part.first; b < d_part.last; ++b) {
        double snr = 0;
        for (const tap_channel* channel : channels)
            snr += channel->best_snr(d_layout.body_start(b), d_layout.n);
        sum += capacity(snr, d_part.mode.modulation);
    }
    return sum / (d_part.last - d_part.first);
}

void turbo_decoder::read(const tap_channels& channels,
                         reading& result,
                         const permit& may_go_on)
{
    const frame_header& mode = d_part.mode;
    const auto [most_rounds, patience, progress, prior_scale] =
        is_ldpc(mode.code) ? ldpc_schedule : convolutional_schedule;
    result.iterations = 0;
    result.too_weak = false;
    prospects outlook(d_part.mode, d_extrinsic.size());
    const bool high_rate = needed_information(d_part.mode, d_extrinsic.size()) > dense;
    float least_variance = 2;
    double work = 0;
    bool heard_code = false;
    bool decoded = false; // from the latest LLRs
    const auto decode = [&] {
        decoded = true;
        result.message =
            d_codec.decode(d_extrinsic, mode.code, mode.modulation, mode.length);
        result.too_weak = result.message.empty() && outlook.too_weak();
        return !result.message.empty();
    };
    for (int round = 0, idle = 0; round < most_rounds && idle < patience &&
                                  work < most_work && (round == 0 || may_go_on());
         ++round) {
        for (tap_channel* channel : channels)
            channel->learn(d_sent);
        work += work_of(*channels[0], d_sent.length);
        if (heard_code)
            soft_symbols(nullptr);
        else if (round > 0)
            forget_symbols();
        equalize(channels, result, round > 0);
        decoded = false;
        outlook.hear(d_extrinsic);
        if (!d_part.is_header() && outlook.hopeless(best_capacity(channels)))
            break;

        const double share = d_part.is_header() ? INFINITY : outlook.share();
        const bool of_no_use = high_rate ? round < 2 && share < far_off
                                         : round < 1 && share < very_far_off &&
                                               bits_per_symbol(mode.modulation) > 4;
        if (!of_no_use) {
            // Later LLRs are truer, but an LDPC code needs all its iterations to rise.
            if (share < (round >= 2 && !is_ldpc(mode.code) ? 1 : in_reach))
                d_codec.hear(d_extrinsic, mode.code, mode.modulation, mode.length);
            else if (decode())
                return;
            heard_code = true;
            d_codec.posterior(d_posterior);
            for (std::size_t i = 0; i < d_prior.size(); ++i)
                d_prior[i] = std::clamp(prior_scale * (d_posterior[i] - d_extrinsic[i]),
                                        -max_llr, max_llr);
        }
        const float variance = soft_symbols(result.symbols.data());
        idle = variance < progress * least_variance ? 0 : idle + 1;
        least_variance = std::min(least_variance, variance);
    }
    if (!decoded)
        decode();
}

} // namespace gr::ddwave
