// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_decoder.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ddwave {
namespace {

// A posterior is at most these plus 30 messages, or a filler plus 16, which fits 16 bits.
constexpr std::int16_t max_llr = 1000, filler = 10000;

} // namespace

ldpc_decoder::ldpc_decoder(const ldpc_graph& graph)
    : d_z(graph.z()),
      d_stride((d_z + ldpc_widest - 1) / ldpc_widest * ldpc_widest),
      d_resting_shift(graph.columns())
{
    for (const auto& row : graph.rows())
        for (const auto& [column, shift] : row)
            d_resting_shift[column] = shift;
    std::vector<int> last_shift = d_resting_shift;
    for (const auto& row : graph.rows()) {
        d_degrees.push_back(row.size());
        for (const auto& [column, shift] : row) {
            const int start = column * 2 * d_stride;
            d_edges.push_back({ start, start + (shift - last_shift[column] + d_z) % d_z,
                                start + (shift - d_resting_shift[column] + d_z) % d_z });
            last_shift[column] = shift;
        }
    }
}

void ldpc_decoder::operator()(const float* word,
                              std::pair<int, int> fillers,
                              std::uint8_t* message,
                              std::int16_t* gained,
                              int most_iterations) const
{
    const int z = d_z, columns = d_resting_shift.size();
    thread_local volk::vector<std::int16_t> posteriors, messages;
    posteriors.resize(columns * 2 * d_stride + ldpc_widest);
    messages.resize(d_edges.size() * d_stride);

    std::int16_t* const heard = gained;
    volk_32f_s32f_convert_16i(heard, word, ldpc_unit, columns * z);
    for (int i = 0; i < columns * z; ++i)
        heard[i] = std::clamp<std::int16_t>(heard[i], -max_llr, max_llr);
    std::fill(heard + fillers.first, heard + fillers.second, filler);
    for (int c = 0; c < columns; ++c) {
        const std::int16_t* from = heard + c * z;
        std::int16_t* to = &posteriors[c * 2 * d_stride];
        std::rotate_copy(from, from + d_resting_shift[c], from + z, to);
        std::copy_n(to, z, to + z);
    }

    simd().ldpc({ z, d_stride, int(d_degrees.size()), d_degrees.data(), d_edges.data() },
                posteriors.data(), messages.data(), most_iterations);

    for (int c = 0; c < columns; ++c) {
        const std::int16_t* posterior =
            &posteriors[c * 2 * d_stride + z - d_resting_shift[c]];
        for (int i = 0; i < std::min(z, fillers.first - c * z); ++i)
            message[c * z + i] = posterior[i] < 0;
        for (int i = 0; i < z; ++i)
            gained[c * z + i] = posterior[i] - heard[c * z + i];
    }
}

} // namespace gr::ddwave
