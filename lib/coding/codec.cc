// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/codec.h"
#include "coding/convolutional.h"
#include "coding/crc.h"
#include "coding/ldpc.h"

namespace gr::ddwave {
namespace {

// Silence decodes as all ones, and four such bytes are their own CRC. LLRs this small
// carry no message at any rate.
constexpr float silence = 0.1f;

std::size_t message_bits(std::size_t length) { return 8 * (length + crc_bytes); }

} // namespace

std::size_t coded_bits(std::size_t length, code rate)
{
    return (is_ldpc(rate) ? ldpc_bits : convolutional_bits)(message_bits(length), rate);
}

codec::stages::stages(const word_shape& shape)
    : coder(is_ldpc(shape.rate) ? make_ldpc(shape) : make_convolutional(shape)),
      shuffle(*coder)
{
}

codec::stages&
codec::choose(std::size_t length, code rate, modulation kind, std::size_t room)
{
    const word_shape shape{ message_bits(length), rate, room, bits_per_symbol(kind) };
    return *(d_chosen = &d_kept.get({ length, rate, kind, room }, shape));
}

const bytes&
codec::encode(const bytes& message, code rate, modulation kind, std::size_t room)
{
    stages& chosen = choose(message.size(), rate, kind, room);
    seal(message, d_message_bits);
    chosen.coder->encode(d_message_bits, d_word);
    chosen.shuffle.spread(d_word, d_channel_bits);
    return d_channel_bits;
}

void codec::hear(const llr_vector& channel,
                 code rate,
                 modulation kind,
                 std::size_t length)
{
    choose(length, rate, kind, channel.size()).shuffle.collect(channel, d_sums);
    d_chosen->coder->hear(d_sums);
}

bytes codec::decode(const llr_vector& channel,
                    code rate,
                    modulation kind,
                    std::size_t length)
{
    choose(length, rate, kind, channel.size()).shuffle.collect(channel, d_sums);
    d_message_bits.resize(message_bits(length));
    d_chosen->coder->decode(d_sums, d_message_bits);
    return unseal(d_message_bits, d_guess) && rms(d_sums) > silence ? d_guess : bytes{};
}

void codec::posterior(llr_vector& channel)
{
    d_chosen->coder->posterior(d_sums);
    d_chosen->shuffle.spread(d_sums, channel);
}

} // namespace gr::ddwave
