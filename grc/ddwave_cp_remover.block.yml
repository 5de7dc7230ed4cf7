id: ddwave_cp_remover
label: DD Prefix Remover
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

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

asserts:
- ${ 0 <= cp_len <= waveform.n }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.cp_remover(${waveform}, ${cp_len})

documentation: |-
  Drops each prefix and sends the n samples behind it on as a vector.

  It does not synchronize: the stream must begin with a prefix. Tags on any sample of a block move to its vector.

file_format: 1
