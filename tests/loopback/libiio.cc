// SPDX-License-Identifier: GPL-3.0-or-later
// Stands in for libiio 0.x, under gr-iio and libad9361. It has one Pluto for each URI of
// the form loop:air=PATH,..., which shares the air and the log with device.cc, and takes
// the arguments of reception.h and tx_cfo=HZ. It opens no socket. Like a Pluto on USB,
// - it can be opened only once;
// - it starts as the last program left it: AGC on, filters at 200 kHz, full power;
// - it refuses what an AD9363 cannot do, and reads its rate back 1 Hz short.
#include "reception.h"

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <map>
#include <mutex>
#include <set>
#include <sstream>
#include <vector>

using std::string;
struct iio_context;
struct iio_device;

struct iio_channel {
    iio_device* device;
    string name;
    bool output, enabled = false;
};

struct iio_device {
    iio_context* context;
    string name;
    std::vector<iio_channel> channels;
};

struct iio_context {
    string uri;
    std::map<string, string> arguments;
    std::vector<iio_device> devices;
    std::mutex mutex;
    std::map<string, string> values = {
        { "rate", "30720000" },       { "fir", "0" },
        { "rx RF", "2400000000" },    { "tx RF", "2450000000" },
        { "rx bandwidth", "200000" }, { "tx bandwidth", "200000" },
        { "rx gain", "71" },          { "tx gain", "0" },
        { "rx agc", "slow_attack" },  { "rx divider", "1" },
        { "tx divider", "1" }
    };

    double number(const string& key) { return std::stod(values.at(key)); }
    double rate(const string& way) { return number("rate") / number(way + " divider"); }

    void log(const string& line)
    {
        std::ofstream(arguments["air"] + ".log", std::ios::app) << line + '\n';
    }
};

struct iio_buffer {
    iio_context& context;
    std::vector<std::int16_t> values;
    air medium;
    reception receiver;
    long long heard = 0; // or sent
    std::atomic<bool> cancelled = false;
};

namespace {

std::set<string> opened;

string way_of(const iio_channel* channel)
{
    const bool is_lo = channel->name.rfind("alt", 0) == 0;
    return (is_lo ? channel->name.back() == '1' : channel->output) ? "tx" : "rx";
}

string key_of(const iio_channel* channel, const string& attribute)
{
    const std::map<string, string> names = { { "frequency", " RF" },
                                             { "rf_bandwidth", " bandwidth" },
                                             { "hardwaregain", " gain" },
                                             { "gain_control_mode", " agc" } };
    if (attribute == "sampling_frequency")
        return channel->device->name == "ad9361-phy" ? "rate"
                                                     : way_of(channel) + " divider";
    if (attribute == "voltage_filter_fir_en")
        return "fir";
    return way_of(channel) +
           (names.count(attribute) ? names.at(attribute) : ' ' + attribute);
}

bool is_refused(iio_context& radio, const string& key, double value)
{
    const auto outside = [&](double least, double most) {
        return value < least || value > most;
    };
    if (key == "rate")
        return outside(radio.number("fir") ? 520'833 : 2'083'333, 61.44e6);
    if (key == "rx gain")
        return radio.values["rx agc"] != "manual" || outside(-3, 71);
    if (key == "tx gain")
        return outside(-89.75, 0);
    return key.substr(2) == " RF" && outside(325e6, 3.8e9);
}

int write_value(const iio_channel* channel, const char* attribute, string value)
{
    iio_context& radio = *channel->device->context;
    const std::lock_guard lock(radio.mutex);
    const string key = key_of(channel, attribute);
    const double number = std::atof(value.c_str());
    if (is_refused(radio, key, number))
        return -EINVAL;
    if (key.substr(2) == " divider")
        value = number < radio.number("rate") / 2 ? "8" : "1";
    radio.values[key] = value;
    radio.log((key.find(' ') == string::npos ? "both " : "") + key + ' ' + value);
    return 0;
}

string read_value(const iio_channel* channel, const string& attribute)
{
    iio_context& radio = *channel->device->context;
    const std::lock_guard lock(radio.mutex);
    const long rate = radio.number("rate");
    if (attribute == "sampling_frequency_available")
        return std::to_string(rate) + ' ' + std::to_string(rate / 8) + ' ';
    const string key = key_of(channel, attribute);
    if (key.substr(2) == " divider")
        return std::to_string(long(rate / radio.number(key)) - 1);
    return radio.values.count(key) ? radio.values[key] : "";
}

ssize_t give(const string& value, char* to, size_t room)
{
    return value.empty() ? -ENOENT : snprintf(to, room, "%s", value.c_str()) + 1;
}

template <class T>
int give(const string& value, T* to)
{
    *to = T(std::atof(value.c_str()));
    return value.empty() ? -ENOENT : 0;
}

} // namespace

extern "C" {

using device = const iio_device*;
using channel = const iio_channel*;
using text = const char*;

iio_context* iio_create_context_from_uri(text uri)
{
    if (std::strncmp(uri, "loop:air=", 9) != 0 || !opened.insert(uri).second)
        return nullptr;
    const auto radio = new iio_context;
    radio->uri = uri;
    std::istringstream fields(uri + 5);
    for (string key, value; getline(fields, key, '=') && getline(fields, value, ',');)
        radio->arguments[key] = value;
    radio->devices = { { radio, "ad9361-phy", {} },
                       { radio, "cf-ad9361-lpc", {} },
                       { radio, "cf-ad9361-dds-core-lpc", {} } };
    iio_device *phy = &radio->devices[0], *rx = phy + 1, *tx = phy + 2;
    phy->channels = { { phy, "voltage0", false },
                      { phy, "voltage0", true },
                      { phy, "altvoltage0", true },
                      { phy, "altvoltage1", true },
                      { phy, "out", false } };
    rx->channels = { { rx, "voltage0", false }, { rx, "voltage1", false } };
    tx->channels = { { tx, "voltage0", true }, { tx, "voltage1", true } };
    return radio;
}

void iio_context_destroy(iio_context* radio)
{
    opened.erase(radio->uri);
    delete radio;
}

iio_device* iio_context_find_device(iio_context* radio, text name)
{
    for (iio_device& each : radio->devices)
        if (each.name == name)
            return &each;
    return nullptr;
}

iio_channel* iio_device_find_channel(iio_device* owner, text name, bool output)
{
    for (iio_channel& each : owner->channels)
        if (each.name == name && each.output == output)
            return &each;
    return nullptr;
}

int iio_device_identify_filename(iio_device* phy,
                                 text name,
                                 iio_channel** found,
                                 text* rest)
{
    const std::pair<text, int> prefixes[] = { { "in_voltage_", 0 },
                                              { "in_voltage0_", 0 },
                                              { "out_voltage_", 1 },
                                              { "out_voltage0_", 1 },
                                              { "out_altvoltage0_RX_LO_", 2 },
                                              { "out_altvoltage1_TX_LO_", 3 } };
    for (const auto& [prefix, index] : prefixes)
        if (std::strncmp(name, prefix, std::strlen(prefix)) == 0) {
            *found = &phy->channels[index], *rest = name + std::strlen(prefix);
            return 0;
        }
    return -EINVAL;
}

unsigned iio_device_get_channels_count(device d) { return d->channels.size(); }
channel iio_device_get_channel(device d, unsigned index) { return &d->channels[index]; }
void iio_channel_enable(iio_channel* c) { c->enabled = true; }
void iio_channel_disable(iio_channel* c) { c->enabled = false; }
bool iio_channel_is_enabled(channel c) { return c->enabled; }
void iio_strerror(int error, char* to, size_t room) { give(strerror(error), to, room); }

ssize_t iio_channel_attr_write(channel c, text name, text value)
{
    const int error = write_value(c, name, value);
    return error ? error : std::strlen(value) + 1;
}
int iio_channel_attr_write_longlong(channel c, text name, long long value)
{
    return write_value(c, name, std::to_string(value));
}
int iio_channel_attr_write_bool(channel c, text name, bool value)
{
    return write_value(c, name, std::to_string(value));
}
ssize_t iio_channel_attr_read(channel c, text name, char* to, size_t room)
{
    return give(read_value(c, name), to, room);
}
int iio_channel_attr_read_longlong(channel c, text name, long long* to)
{
    return give(read_value(c, name), to);
}
int iio_channel_attr_read_double(channel c, text name, double* to)
{
    return give(read_value(c, name), to);
}
int iio_channel_attr_read_bool(channel c, text name, bool* to)
{
    return give(read_value(c, name), to);
}
ssize_t iio_device_attr_read(device, text, char* to, size_t room)
{
    return give("BBPLL:983040004 DAC:245760000 T2:1 T1:1 TF:1 TXSAMP:30720000", to, room);
}
ssize_t iio_device_attr_write_raw(device, text, const void*, size_t size) { return size; }
int iio_device_reg_write(device, std::uint32_t, std::uint32_t) { return 0; }
int iio_device_reg_read(device d, std::uint32_t, std::uint32_t* status)
{
    *status =
        d->context->arguments.count("flags") ? 5 : 0; // an overflow and an underflow
    return 0;
}

iio_buffer* iio_device_create_buffer(device d, size_t count, bool)
{
    auto& arguments = d->context->arguments;
    const auto option = [&](text key, double otherwise) {
        return arguments.count(key) ? std::stod(arguments[key]) : otherwise;
    };
    return new iio_buffer{ *d->context, std::vector<std::int16_t>(2 * count),
                           air(arguments["air"]), reception(option) };
}

void iio_buffer_destroy(iio_buffer* b) { delete b; }
void iio_buffer_cancel(iio_buffer* b) { b->cancelled = true; }
void* iio_buffer_start(iio_buffer* b) { return b->values.data(); }
void* iio_buffer_end(iio_buffer* b) { return b->values.data() + b->values.size(); }
void* iio_buffer_first(iio_buffer* b, channel c)
{
    return &b->values[c->name == "voltage1"];
}
std::ptrdiff_t iio_buffer_step(iio_buffer*) { return 4; }
void iio_channel_convert(channel, void* to, const void* from)
{
    std::memcpy(to, from, 2);
}
void iio_channel_convert_inverse(channel, void* to, const void* from)
{
    std::memcpy(to, from, 2);
}
const unsigned* iio_channel_get_data_format(channel)
{
    static const unsigned format[16] = { 16, 16 }; // its length and its bits come first
    return format;
}

//! The DAC takes the highest 12 bits of each value.
ssize_t iio_buffer_push(iio_buffer* b)
{
    std::vector<sample> x(b->values.size() / 2);
    for (size_t i = 0; i < x.size(); ++i)
        x[i] = sample(b->values[2 * i] >> 4, b->values[2 * i + 1] >> 4) / 2048.f;
    const double step = 2 * M_PI * std::atof(b->context.arguments["tx_cfo"].c_str()) /
                        b->context.rate("tx");
    for (sample& value : x)
        value *= sample(std::polar(1.0, step * b->heard++));
    b->context.log("tx buffer " + std::to_string(x.size()) + ' ' +
                   b->context.values["tx gain"]);
    b->medium.hold();
    b->medium.send(x.data(), x.size());
    pause_for(x.size() / b->context.rate("tx"));
    if (ends_quietly(x.data(), x.size()))
        b->medium.release();
    return 4 * x.size();
}

//! The ADC fills the lowest 12.
ssize_t iio_buffer_refill(iio_buffer* b)
{
    std::vector<sample> x(b->values.size() / 2);
    const double rate = b->context.rate("rx");
    const long long last = b->heard + x.size();
    b->receiver.count(x.size(), rate);
    if (b->medium.now() < last || b->receiver.is_too_slow(rate))
        b->receiver.keep_pace(2 * x.size() / rate);
    // A transmitter that holds the air and sends nothing for half a second has run dry.
    for (int waited = 0; b->medium.now() < last; ++waited, pause_for(0.002)) {
        if (b->cancelled)
            return -EBADF;
        if (b->medium.try_hold() || waited > 250) {
            b->medium.be_silent_until(std::max(b->medium.now(), last));
            b->medium.release();
            break;
        }
    }
    b->medium.hear(x.data(), x.size(), b->heard);
    b->receiver.impair(x.data(), x.size(), b->heard, rate);
    for (size_t i = 0; i < b->values.size(); ++i) {
        const float value = i % 2 ? x[i / 2].imag() : x[i / 2].real();
        b->values[i] = std::clamp<long>(std::lround(2048 * value), -2048, 2047);
    }
    b->heard = last;
    return 4 * x.size();
}

// clang-format off
#define FINDS_NOTHING(name) void* iio_##name() { return nullptr; }
#define FAILS(name) long iio_##name() { return -ENOSYS; }
FINDS_NOTHING(create_default_context) FINDS_NOTHING(create_network_context)
FINDS_NOTHING(create_scan_context) FINDS_NOTHING(channel_find_attr)
FINDS_NOTHING(device_find_attr) FINDS_NOTHING(context_get_device)
FINDS_NOTHING(context_info_get_description) FINDS_NOTHING(context_info_get_uri)
FINDS_NOTHING(device_get_name)
FAILS(channel_attr_write_double) FAILS(context_get_devices_count)
FAILS(context_info_list_free) FAILS(device_attr_read_bool) FAILS(device_attr_read_double)
FAILS(device_attr_read_longlong) FAILS(device_attr_write) FAILS(device_attr_write_bool)
FAILS(device_attr_write_longlong) FAILS(device_buffer_attr_write)
FAILS(device_debug_attr_read_bool) FAILS(device_debug_attr_read_double)
FAILS(device_debug_attr_read_longlong) FAILS(device_debug_attr_write)
FAILS(device_debug_attr_write_longlong) FAILS(scan_context_destroy)
FAILS(scan_context_get_info_list)
// clang-format on
}
