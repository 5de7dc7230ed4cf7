id: ddwave_adapt
label: DD Adapt
category: '[ddwave]'
flags: [python]

parameters:
- id: margin_db
  label: Margin (dB)
  dtype: real
  default: '1.5'
- id: hold
  label: Hold (packets)
  dtype: int
  default: '4'
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
- id: rate
  label: Choose the rate
  dtype: bool
  default: 'False'

inputs:
- domain: message
  id: reports

outputs:
- domain: message
  id: waveform

asserts:
- ${ 0.2 <= margin_db <= 100 }
- ${ 1 <= hold <= 32 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.adapt(${margin_db}, ${hold}, ${enabled}, ${rate})
  callbacks:
  - set_margin_db(${margin_db})
  - set_hold(${hold})
  - set_enabled(${enabled})
  - set_rate(${rate})

documentation: |-
  Picks the waveform for the paths that the receiver finds. Connect a DD Receiver's reports to it, and its waveform port to a DD Transmitter's.

  Margin: how much lower leakage plus noise must be before it switches. Going back to OFDM needs no margin.
  Hold: in how many packets in a row. Raise either if it switches too often.
  Choose the rate: it also picks the modulation and an LDPC code, and weighs each choice by the bytes that it would deliver in a second.

  It skips a report when a newer one waits, and repeats a message that the transmitter missed. Between two machines, carry either message with a ZMQ message sink and source.

file_format: 1
