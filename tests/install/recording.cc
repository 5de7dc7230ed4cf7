// SPDX-License-Identifier: GPL-3.0-or-later
// Prints the payloads in one of the pinned recordings of tests/data.
#include <gnuradio/ddwave/link.h>

#include <fstream>
#include <iostream>

int main(int argc, char** argv)
{
    using namespace gr;
    std::ifstream file(argc == 2 ? argv[1] : "", std::ios::binary);
    if (!file) {
        std::cerr << "usage: recording FILE.cs16\n";
        return 2;
    }
    std::vector<gr_complex> samples;
    for (std::int16_t iq[2]; file.read(reinterpret_cast<char*>(iq), sizeof iq);)
        samples.emplace_back(iq[0], iq[1]);

    const ddwave::link link(ddwave::waveform(64), 8);
    for (const auto& packet : link.decode(samples.data(), samples.size()))
        std::cout << std::string(packet.payload.begin(), packet.payload.end()) << "\n";
}
