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
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_margin_db(${margin_db}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_hold(${hold}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_enabled(${enabled}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_rate(${rate}))"

documentation: |-
  Keeps a packet link on the waveform that suits the channel which its receiver measures. Connect a DD Receiver's reports to this block, and this block's waveform port to a DD Transmitter's.

  Margin: it switches when another waveform would have lowered the interference between symbols, plus the noise, by this much. Going back to OFDM needs no margin.
  Hold: the margin must be met in this many packets in a row. Raise either setting if it switches too often.
  Enabled: with False, the transmitter keeps what it has.
  Choose the rate: it also picks the modulation and an LDPC code, and aims at the most bytes delivered in a second.

  It skips a report when a newer one waits, and repeats a message that the transmitter missed. Between two machines, carry either message with a ZMQ message sink and source.

file_format: 1
