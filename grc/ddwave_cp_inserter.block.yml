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
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_waveform(${waveform}))"

documentation: |-
  Puts a prefix before each vector of n samples, so that echoes of one block do not reach the next, and sends both on as a stream.

  Waveform: the same as the modulator's. If its beta is whole, the prefix is the usual cyclic one. Otherwise the prefix continues the waveform's chirp backwards.
  Prefix: 0 to n samples, and at least the channel's longest delay.

  A vector's tags move to the first sample of its prefix.

file_format: 1
