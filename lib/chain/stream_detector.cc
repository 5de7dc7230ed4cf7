// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain/stream_detector.h"
#include "dsp/require.h"
#include "equalizer/exact_detector.h"

namespace gr::ddwave {
namespace {

constexpr int usual_steps = 100, usual_rounds = 10;
constexpr float lmmse_tolerance = 1e-7f;
constexpr int lmmse_steps = 120; // cost about what the exact solve does

equalizer_settings for_detector(equalizer_settings settings,
                                const detector_choice& choice)
{
    check_iterations(settings.iterations);
    if (settings.paths.empty())
        settings.paths = { path{} };
    settings.known = choice.known;
    if (choice.kind == detector_choice::one_tap)
        settings.iterations = 0;
    else if (choice.kind == detector_choice::cg && settings.iterations == 0)
        settings.iterations = usual_steps;
    else if (choice.kind >= detector_choice::lmmse)
        settings.iterations = lmmse_steps, settings.tolerance = lmmse_tolerance;
    return settings;
}

} // namespace

detector_choice::detector_choice(const std::string& detector,
                                 const std::string& modulation,
                                 std::optional<pilots> known)
    : points(&constellation::of(parse_modulation(modulation))), known(std::move(known))
{
    std::string name;
    for (const unsigned char c : detector)
        name += c == '_' ? '-' : std::tolower(c);
    constexpr std::string_view names[] = { "", "one-tap", "cg", "lmmse", "ep" };
    const auto found = std::find(std::begin(names), std::end(names), name);
    require(found != std::end(names),
            "there is no detector '{}'; choose from one-tap, cg, lmmse, ep", detector);
    kind = decltype(kind)(found - names);
}

stream_detector::stream_detector(equalizer_settings settings,
                                 const detector_choice& choice)
    : d_choice(choice),
      d_rounds(settings.iterations > 0 ? settings.iterations : usual_rounds),
      d_linear(for_detector(std::move(settings), choice), planning::tuned)
{
}

bool stream_detector::operator()(const cf* y,
                                 cf* s,
                                 std::int64_t block,
                                 std::size_t blocks)
{
    if (d_choice.kind < detector_choice::lmmse) {
        d_linear(y, s, block, blocks);
        return true;
    }
    const equalizer_settings& now = d_linear.settings();
    const int n = now.wave.n();
    bool solved = true;
    for (; blocks > 0; --blocks, ++block, y += n, s += n) {
        const bool linear = d_choice.kind == detector_choice::lmmse;
        if (linear) {
            d_linear(y, s, block, 1);
            if (d_linear.converged())
                continue;
        }
        try {
            exact_detector detect(now.wave,
                                  { now.wave, now.paths, d_linear.body_start(block),
                                    now.cp_len, now.shape },
                                  now.noise_voltage, now.known ? &*now.known : nullptr);
            if (linear)
                detect.lmmse(y, s, nullptr);
            else
                detect.ep(y, *d_choice.points, d_rounds, s, samples(n).data());
        } catch (const std::invalid_argument&) {
            d_linear(y, s, block, 1);
            solved = false;
        }
    }
    return solved;
}

} // namespace gr::ddwave
