// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc.h"
#include "coding/ldpc_decoder.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

constexpr int block_crc_bits = 24;
constexpr std::uint32_t crc24b = 0x800063; // clause 5.1

//! Message bits and channel bits.
std::pair<int, int> fraction_of(code rate)
{
    constexpr std::pair<int, int> fractions[] = {
        { 1, 3 }, { 1, 2 }, { 2, 3 }, { 3, 4 }, { 5, 6 }
    };
    return fractions[int(rate) - int(code::ldpc_1_3)];
}

//! Clauses 7.2.2 and 5.2.2. Zeros pad the message to a whole number of equal segments.
struct segmentation {
    segmentation(int message_bits, code rate)
    {
        const auto [above, below] = fraction_of(rate);
        const bool low_rate = 100 * above <= 67 * below;
        graph = message_bits <= 292 || (message_bits <= 3824 && low_rate) ? 2 : 1;
        const int longest = graph == 1 ? 8448 : 3840;
        const int carried = longest - block_crc_bits;
        blocks = message_bits <= longest ? 1 : (message_bits + carried - 1) / carried;
        segment = (message_bits + blocks - 1) / blocks;
        bits = segment + (blocks > 1 ? block_crc_bits : 0);
    }

    int graph, blocks;
    int segment, bits; // in each block: of the message, and with the block's CRC
};

void append_block_crc(std::uint8_t* bits, int count)
{
    std::uint32_t rest = 0;
    for (int i = 0; i < count; ++i)
        rest = rest << 1 ^ (-((rest >> (block_crc_bits - 1) ^ bits[i]) & 1) & crc24b);
    for (int i = 0; i < block_crc_bits; ++i)
        bits[count + i] = rest >> (block_crc_bits - 1 - i) & 1;
}

class ldpc final : public channel_code
{
public:
    explicit ldpc(const word_shape& shape)
        : d_shape(shape),
          d_split(shape.message_bits, shape.rate),
          d_graph(used_graph()),
          d_decoder(d_graph),
          d_block_bits(d_graph.columns() * d_graph.z()),
          d_segment(d_split.bits)
    {
    }

    std::size_t word_bits() const override { return d_split.blocks * d_block_bits; }
    int shuffled_bits() const override { return d_shape.symbol_bits; }

    //! Clause 5.4.2, from the start of the whole circular buffer.
    std::vector<std::uint32_t> sent() const override
    {
        const auto [first_filler, last_filler] = fillers(d_graph);
        const int start = ldpc_graph::punctured_columns * d_graph.z();
        std::vector<std::uint32_t> places(d_shape.room);
        std::uint32_t* next = places.data();
        for (int block = 0; block < d_split.blocks; ++block) {
            const int symbols = symbols_in(block);
            int bit = start;
            for (int level = 0; level < d_shape.symbol_bits; ++level)
                for (int k = 0; k < symbols; ++k, ++bit) {
                    if (bit == d_block_bits)
                        bit = start;
                    if (bit >= first_filler && bit < last_filler)
                        bit = last_filler;
                    next[k * d_shape.symbol_bits + level] = block * d_block_bits + bit;
                }
            next += symbols * d_shape.symbol_bits;
        }
        return places;
    }

    void encode(const bytes& message, bytes& word) override
    {
        word.assign(word_bits(), 0);
        for (int block = 0; block < d_split.blocks; ++block) {
            std::uint8_t* bits = &word[block * d_block_bits];
            std::copy_n(&message[block * d_split.segment], carried_by(block), bits);
            if (d_split.blocks > 1)
                append_block_crc(bits, d_split.segment);
            d_graph.encode(bits);
        }
    }

    void decode(const llr_vector& word, bytes& message) override
    {
        d_gained.resize(word.size());
        for (int block = 0; block < d_split.blocks; ++block) {
            d_decoder(&word[block * d_block_bits], fillers(d_graph), d_segment.data(),
                      &d_gained[block * d_block_bits]);
            std::copy_n(d_segment.begin(), carried_by(block),
                        &message[block * d_split.segment]);
        }
    }

    void hear(const llr_vector& word) override
    {
        constexpr int iterations = 6; // far below the threshold, more add nothing
        d_gained.resize(word.size());
        for (int block = 0; block < d_split.blocks; ++block)
            d_decoder(&word[block * d_block_bits], fillers(d_graph), d_segment.data(),
                      &d_gained[block * d_block_bits], iterations);
    }

    void posterior(llr_vector& word) override
    {
        for (std::size_t i = 0; i < word.size(); ++i)
            word[i] += d_gained[i] * (1.f / ldpc_unit);
    }

private:
    //! The later blocks take the symbols that are left over.
    int symbols_in(int block) const
    {
        return (d_shape.room / d_shape.symbol_bits + block) / d_split.blocks;
    }

    int carried_by(int block) const
    {
        return std::min<int>(d_split.segment,
                             d_shape.message_bits - block * d_split.segment);
    }

    std::pair<int, int> fillers(const ldpc_graph& graph) const
    {
        return { d_split.bits, graph.message_columns() * graph.z() };
    }

    ldpc_graph used_graph() const
    {
        ldpc_graph graph(d_split.graph, d_split.bits, d_shape.message_bits);
        const auto [first, last] = fillers(graph);
        graph.keep(ldpc_graph::punctured_columns * graph.z() + last - first +
                   symbols_in(d_split.blocks - 1) * d_shape.symbol_bits);
        return graph;
    }

    const word_shape d_shape;
    const segmentation d_split;
    const ldpc_graph d_graph;
    const ldpc_decoder d_decoder;
    const int d_block_bits;
    bytes d_segment;
    std::vector<std::int16_t> d_gained;
};

} // namespace

std::unique_ptr<channel_code> make_ldpc(const word_shape& shape)
{
    return std::make_unique<ldpc>(shape);
}

std::size_t ldpc_bits(std::size_t message_bits, code rate)
{
    const segmentation split(message_bits, rate);
    const auto [above, below] = fraction_of(rate);
    return (split.blocks * split.bits * below + above - 1) / above;
}

} // namespace gr::ddwave
