// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_graph.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

struct entry {
    std::uint8_t graph, row, column;
    std::uint16_t shifts[8];
};

constexpr entry table[] = {
#include "coding/ldpc_shifts.inc"
};

//! Table 5.3.2-1: a set's lifting sizes are its seed times the powers of two.
constexpr int seeds[] = { 2, 3, 5, 7, 9, 11, 13, 15 };

//! K_b of clause 5.2.2: the columns that the message is to fill.
int filled_columns(int graph, int total_bits)
{
    if (graph == 1)
        return 22;
    return total_bits > 640 ? 10 : total_bits > 560 ? 9 : total_bits > 192 ? 8 : 6;
}

} // namespace

ldpc_graph::ldpc_graph(int graph, int bits, int total_bits)
    : d_message_columns(graph == 1 ? 22 : 10)
{
    int set = 0;
    for (int s = 0; s < int(std::size(seeds)); ++s) {
        int z = seeds[s];
        while (z * filled_columns(graph, total_bits) < bits)
            z *= 2;
        if (d_z == 0 || z < d_z)
            d_z = z, set = s;
    }
    for (const entry& e : table)
        if (e.graph == graph) {
            d_rows.resize(e.row + 1);
            d_rows[e.row].push_back({ e.column, e.shifts[set] % d_z });
        }
}

void ldpc_graph::keep(int bits)
{
    const int rows = (bits + d_z - 1) / d_z - d_message_columns;
    d_rows.resize(std::clamp<int>(rows, core_rows, d_rows.size()));
}

void ldpc_graph::add(std::uint8_t* __restrict sum,
                     const std::uint8_t* __restrict column,
                     int shift) const
{
    const int rest = d_z - shift;
    for (int i = 0; i < rest; ++i)
        sum[i] ^= column[shift + i];
    for (int i = 0; i < shift; ++i)
        sum[rest + i] ^= column[i];
}

void ldpc_graph::encode(std::uint8_t* word) const
{
    const int first = d_message_columns;
    std::fill(word + first * d_z, word + columns() * d_z, 0);

    // The sum of the core rows leaves one parity column: the first, at the one of its
    // three shifts that does not cancel.
    std::uint8_t sum[ldpc_largest_z] = {};
    int lone_shift = 0;
    for (int row = 0; row < core_rows; ++row)
        for (const edge& e : d_rows[row]) {
            if (e.column < first)
                add(sum, word + e.column * d_z, e.shift);
            else if (e.column == first)
                lone_shift ^= e.shift;
        }
    add(word + first * d_z, sum, (d_z - lone_shift) % d_z);

    // Each other row but the core's last ends in a new column, which is not shifted.
    for (int row = 0; row < int(d_rows.size()); ++row) {
        const std::vector<edge>& edges = d_rows[row];
        for (std::size_t k = 0; row != core_rows - 1 && k + 1 < edges.size(); ++k)
            add(word + edges.back().column * d_z, word + edges[k].column * d_z,
                edges[k].shift);
    }
}

} // namespace gr::ddwave
