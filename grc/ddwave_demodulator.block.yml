id: ddwave_demodulator
label: DD Demodulator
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
- id: paths
  label: Paths
  dtype: raw
  default: '[(0, 0, 0.8), (8, 0.3 / 256, 0.6)]'
- id: noise_voltage
  label: Noise voltage
  dtype: real
  default: '0'
- id: iterations
  label: Iterations
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }
- domain: message
  id: paths
  optional: true
- domain: message
  id: noise_voltage
  label: noise
  optional: true

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

asserts:
- ${ 0 <= cp_len <= waveform.n }
- ${ 1 <= len(paths) <= 4096 }
- ${ all(path[0] >= 0 for path in paths) }
- ${ all(ddwave.Path(*path) for path in paths) }
- ${ 0 <= noise_voltage < float('inf') }
- ${ 0 <= iterations <= 1000 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.demodulator(${waveform}, ${cp_len}, ${paths}, ${noise_voltage}, ${iterations})
  callbacks:
  - set_waveform(${waveform})
  - set_paths(${paths})
  - set_noise_voltage(${noise_voltage})
  - set_iterations(${iterations})

documentation: |-
  Turns each vector of n samples into n equalized symbols, for a channel whose paths are known.

  It removes the paths' common delay and Doppler, then applies one tap: zero-forcing at a noise voltage of 0, MMSE otherwise. It warns once if the paths leak or outrun the prefix.

  Paths, noise voltage: the channel's.
  Iterations: the most conjugate-gradient steps that repair leakage; 0 keeps to one tap.

  Its first vector must be the first block through the channel, with none lost since. Otherwise the Doppler phases are wrong.

file_format: 1
