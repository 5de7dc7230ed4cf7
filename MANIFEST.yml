title: gr-ddwave
version: 1.2.0
brief: Waveforms that make a delay-Doppler channel one-tap
tags:
  - sdr
  - delay-doppler
  - otfs
  - afdm
  - ofdm
author:
  - The gr-ddwave developers
copyright_owner:
  - The gr-ddwave developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Modulators, equalizers and a packet link for channels with both delay and Doppler.
  OFDM, Zak-OTFS and DAFT-OFDM are members of one family of waveforms; the module
  finds the member that suits a channel, and measures it against OFDM.
file_format: 1
