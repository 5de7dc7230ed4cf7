id: ddwave_cp_inserter
label: DD Prefix Inserter
category: '[ddwave]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: ddwave.Waveform(256)
- id: cp_len
  label: Prefix (samples)
  dtype: int
  default: '32'

inputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 0 <= cp_len <= waveform.n }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.cp_inserter(${waveform}, ${cp_len})
  callbacks:
  - set_waveform(${waveform})

documentation: |-
  Puts a prefix before each vector of n samples and sends both on as a stream.

  Waveform: the modulator's. The prefix is cyclic for whole beta, and carries the chirp on for real beta.
  Prefix: 0 to n samples, and at least the channel's longest delay.

  A vector's tags move to the first sample of its prefix.

file_format: 1
