// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/interleaver.h"
#include "coding/sequence.h"
#include "dsp/types.h"

namespace gr::ddwave {

interleaver::interleaver(const channel_code& coder)
    : d_source(coder.sent()),
      d_scrambler(d_source.size()),
      d_place(coder.word_bits()),
      d_sign(d_place.size())
{
    const std::size_t group = coder.shuffled_bits();
    for (std::size_t i = 1; i < d_source.size() / group; ++i) {
        const std::uint64_t draw = random_word(sequence::interleaver, i) >> 32;
        for (std::size_t b = 0; b < group; ++b)
            std::swap(d_source[i * group + b],
                      d_source[(draw * (i + 1) >> 32) * group + b]);
    }
    for (std::size_t i = 0; i < d_source.size(); ++i) {
        d_scrambler[i] = random_word(sequence::scrambler, i / 64) >> i % 64 & 1;
        if (d_sign[d_source[i]] != 0) {
            d_repeats.push_back(i);
        } else {
            d_place[d_source[i]] = i;
            d_sign[d_source[i]] = 1 - 2 * d_scrambler[i];
        }
    }
}

void interleaver::spread(const bytes& word, bytes& channel) const
{
    channel.resize(d_source.size());
    std::transform(d_source.begin(), d_source.end(), d_scrambler.begin(), channel.begin(),
                   [bits = word.data()](std::uint32_t bit, std::uint8_t flip) {
                       return bits[bit] ^ flip;
                   });
}

void interleaver::spread(const llr_vector& word, llr_vector& channel) const
{
    channel.resize(d_source.size());
    for (std::size_t i = 0; i < channel.size(); ++i)
        channel[i] = word[d_source[i]] * (1 - 2 * d_scrambler[i]);
}

void interleaver::collect(const llr_vector& channel, llr_vector& word) const
{
    word.resize(d_place.size());
    gather(channel.data(), d_place, word.data());
    volk_32f_x2_multiply_32f(word.data(), word.data(), d_sign.data(), word.size());
    for (const int i : d_repeats)
        word[d_source[i]] += channel[i] * (1 - 2 * d_scrambler[i]);
}

} // namespace gr::ddwave
