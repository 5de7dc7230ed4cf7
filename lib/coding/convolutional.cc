// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"
#include "coding/crc.h"
#include "dsp/simd.h"

#include <gnuradio/ddwave/link.h>
#include <gnuradio/fec/cc_decoder.h>

#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <array>
#include <string_view>

namespace gr::ddwave {
namespace {

constexpr std::size_t tail_bits = 6, constraint = 7;
constexpr int longest = 8 * (link::max_payload + crc_bytes);
const std::vector<int> polynomials{ 109, 79 }; // 133 and 171 octal, newest bit lowest
constexpr std::array<std::string_view, 4> puncturing{ "1", "1", "1110", "111001" };

//! The bits of a word under a 1 of the repeating \p pattern, over and over.
std::vector<std::uint32_t>
cycle(std::size_t word_bits, std::string_view pattern, std::size_t room)
{
    std::vector<std::uint32_t> places;
    places.reserve(room);
    for (std::size_t bit = 0, phase = 0; places.size() < room;) {
        if (pattern[phase] == '1')
            places.push_back(bit);
        phase = phase + 1 == pattern.size() ? 0 : phase + 1;
        if (++bit == word_bits)
            bit = phase = 0;
    }
    return places;
}

//! \p u has six zeros on either side. gr-fec's encoder takes as long as its decoder.
void convolve(const std::uint8_t* u, std::ptrdiff_t count, std::uint8_t* __restrict word)
{
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        word[2 * i] = u[i] ^ u[i - 2] ^ u[i - 3] ^ u[i - 5] ^ u[i - 6];
        word[2 * i + 1] = u[i] ^ u[i - 1] ^ u[i - 2] ^ u[i - 3] ^ u[i - 6];
    }
}

//! One for each thread, since it keeps room for the longest message.
fec::generic_decoder& viterbi()
{
    thread_local const auto decoder = fec::code::cc_decoder::make(
        longest, constraint, 2, polynomials, 0, 0, CC_TERMINATED);
    return *decoder;
}

class uncoded final : public channel_code
{
public:
    explicit uncoded(const word_shape& shape)
        : d_bits(shape.message_bits), d_room(shape.room)
    {
    }

    std::size_t word_bits() const override { return d_bits; }

    std::vector<std::uint32_t> sent() const override
    {
        return cycle(d_bits, "1", d_room);
    }

    void encode(const bytes& message, bytes& word) override { word = message; }

    void decode(const llr_vector& word, bytes& message) override
    {
        std::transform(word.begin(), word.end(), message.begin(),
                       [](float llr) { return llr < 0; });
    }

    void posterior(llr_vector&) override {} // no bit says anything of another

private:
    std::size_t d_bits, d_room;
};

class convolutional final : public channel_code
{
public:
    explicit convolutional(const word_shape& shape)
        : d_steps(shape.message_bits + tail_bits),
          d_room(shape.room),
          d_pattern(puncturing.at(int(shape.rate)))
    {
    }

    std::size_t word_bits() const override { return 2 * d_steps; }

    std::vector<std::uint32_t> sent() const override
    {
        return cycle(word_bits(), d_pattern, d_room);
    }

    void encode(const bytes& message, bytes& word) override
    {
        d_padded.resize(d_steps + tail_bits);
        std::copy(message.begin(), message.end(), &d_padded[tail_bits]);
        word.resize(word_bits());
        convolve(&d_padded[tail_bits], d_steps, word.data());
    }

    void decode(const llr_vector& word, bytes& message) override
    {
        // The decoder takes bytes, 0 for a sure zero. An LLR of 10 is as good as sure,
        // but when all are larger their differences still matter.
        constexpr float finest_scale = 12, typical_level = 100;
        const float scale = std::min(finest_scale, typical_level / (rms(word) + 1e-10f));
        d_levels.resize(word.size());
        volk_32f_s32f_convert_8i(reinterpret_cast<std::int8_t*>(d_levels.data()),
                                 word.data(), -scale, word.size());
        for (std::uint8_t& level : d_levels)
            level ^= 0x80;
        viterbi().set_frame_size(message.size());
        viterbi().generic_work(d_levels.data(), message.data());
    }

    void posterior(llr_vector& word) override
    {
        thread_local volk::vector<float> metrics;
        metrics.resize(
            std::max(metrics.size(), trellis_window * trellis_states + 4 * d_steps));
        simd().trellis(word.data(), d_steps, metrics.data());
    }

private:
    std::size_t d_steps, d_room;
    std::string_view d_pattern;
    bytes d_padded, d_levels;
};

} // namespace

std::unique_ptr<channel_code> make_convolutional(const word_shape& shape)
{
    if (shape.rate == code::none)
        return std::make_unique<uncoded>(shape);
    return std::make_unique<convolutional>(shape);
}

std::size_t convolutional_bits(std::size_t message_bits, code rate)
{
    if (rate == code::none)
        return message_bits;
    const std::string_view kept = puncturing.at(int(rate));
    const std::size_t all = 2 * (message_bits + tail_bits), odd = all % kept.size();
    return all / kept.size() * std::count(kept.begin(), kept.end(), '1') +
           std::count(kept.begin(), kept.begin() + odd, '1');
}

} // namespace gr::ddwave
