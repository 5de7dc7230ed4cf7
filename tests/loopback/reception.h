// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <thread>

inline double wall_clock()
{
    const auto time = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(time).count();
}

inline void pause_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

inline bool ends_quietly(const sample* samples, size_t count)
{
    return std::all_of(samples + count - std::min<size_t>(count, 64), samples + count,
                       [](sample x) { return std::abs(x) < 0.04f; });
}

/*!
 * What a receiver does to the air. Its arguments:
 *   noise=V     its noise voltage
 *   cfo=HZ      its frequency error
 *   image=K     it adds K times the conjugate
 *   loud=A      it amplifies by A, and clips at 1
 *   carries=HZ  the link to the host carries no more samples a second. The rest are lost
 *               without a sign.
 */
class reception
{
public:
    template <class Option>
    explicit reception(Option option)
        : d_noise(option("noise", 0.005)),
          d_image(option("image", 0)),
          d_loud(option("loud", 0)),
          d_cfo(option("cfo", 0)),
          d_carries(option("carries", 1e9))
    {
    }

    void impair(sample* x, size_t count, long long first, double rate)
    {
        const double step = 2 * M_PI * d_cfo / rate;
        for (size_t i = 0; i < count; ++i) {
            const sample y = x[i] * sample(std::polar(1.0, step * (first + i))) +
                             d_noise * sample(d_normal(d_random), d_normal(d_random));
            x[i] = y + d_image * std::conj(y);
            if (d_loud > 0)
                x[i] = { std::clamp(d_loud * x[i].real(), -1.f, 1.f),
                         std::clamp(d_loud * x[i].imag(), -1.f, 1.f) };
        }
    }

    bool is_too_slow(double rate) const { return d_carries < rate; }

    //! Notes that \p count samples were delivered.
    void count(size_t count, double rate)
    {
        d_due = (d_due > 0 ? d_due : wall_clock()) + count / std::min(rate, d_carries);
    }

    //! Waits for them to have had their time, but not for the rest of a recorded air.
    void keep_pace(double longest)
    {
        d_due = std::min(d_due, wall_clock() + longest);
        pause_for(d_due - wall_clock());
    }

private:
    const float d_noise, d_image, d_loud;
    const double d_cfo, d_carries;
    double d_due = 0;
    std::mt19937 d_random;
    std::normal_distribution<float> d_normal{ 0, float(M_SQRT1_2) };
};
