id: ddwave_modulator
label: DD Modulator
category: '[ddwave]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: ddwave.Waveform(256)

inputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

asserts:
- ${ isinstance(waveform, ddwave.Waveform) }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.modulator(${waveform})
  callbacks:
  - set_waveform(${waveform})

documentation: |-
  Turns each vector of n symbols into n samples of equal energy, by d FFTs and a chirp.

  Waveform: the ID of a DD Waveform variable, or ddwave.Waveform(n, d, beta).

  It uses the forward DFT, so in OFDM symbol m rides on subcarrier -m.

file_format: 1
