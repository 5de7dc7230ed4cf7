// SPDX-License-Identifier: GPL-3.0-or-later
// Sends a packet through the channel block and prints what the link decodes.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/ddwave/channel.h>
#include <gnuradio/ddwave/link.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main(int argc, char** argv)
{
    using namespace gr;
    const std::string text = argc > 1 ? argv[1] : "hello";
    const ddwave::link link(ddwave::waveform(256), 32);
    auto burst = link.encode({ text.begin(), text.end() });
    burst.resize(burst.size() + 1000);

    const auto source = blocks::vector_source_c::make(burst);
    const auto channel = ddwave::channel::make({ { 0, 0, 1 }, { 8, 1e-4, 0.5 } }, 0.001);
    const auto sink = blocks::vector_sink_c::make();
    const auto graph = make_top_block("round trip");
    graph->connect(source, 0, channel, 0);
    graph->connect(channel, 0, sink, 0);
    graph->run();

    const auto heard = sink->data();
    for (const auto& packet : link.decode(heard.data(), heard.size()))
        std::cout << std::string(packet.payload.begin(), packet.payload.end()) << " by "
                  << packet.paths.size() << " paths\n";
}
