// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <fcntl.h>
#include <stdexcept>
#include <string>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

using sample = std::complex<float>;

/*!
 * The medium: a file of samples that processes share. Its length is the time.
 *
 * A transmitter holds the air from a burst's start to its end, and time passes in silence
 * only while nobody holds it. A slow machine therefore cannot break a burst.
 */
class air
{
public:
    explicit air(const std::string& path)
        : d_file(open(path.c_str(), O_RDWR | O_CREAT | O_APPEND, 0600))
    {
        check(d_file >= 0);
    }

    air(const air&) = delete;
    ~air() { close(d_file); }

    long long now() const
    {
        struct stat status;
        check(fstat(d_file, &status) == 0);
        return status.st_size / sizeof(sample);
    }

    void hold() { check(flock(d_file, LOCK_EX) == 0); }
    bool try_hold() { return flock(d_file, LOCK_EX | LOCK_NB) == 0; }
    void release() { flock(d_file, LOCK_UN); }

    void be_silent_until(long long time)
    {
        check(ftruncate(d_file, time * sizeof(sample)) == 0);
    }

    void send(const void* samples, std::size_t count)
    {
        const ssize_t bytes = count * sizeof(sample);
        check(write(d_file, samples, bytes) == bytes);
    }

    std::size_t hear(sample* samples, std::size_t count, long long time) const
    {
        const ssize_t bytes =
            pread(d_file, samples, count * sizeof(sample), time * sizeof(sample));
        check(bytes >= 0);
        return bytes / sizeof(sample);
    }

private:
    static void check(bool ok)
    {
        if (!ok)
            throw std::runtime_error("the loopback device cannot use its file");
    }

    const int d_file;
};
