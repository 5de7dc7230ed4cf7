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
- id: start
  label: Start (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if start else 'part' }
- id: terms
  label: Raw symbols and gains
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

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
- domain: stream
  label: raw
  dtype: complex
  vlen: ${ waveform.n }
  hide: ${ not terms }
- domain: stream
  label: gains
  dtype: complex
  vlen: ${ waveform.n }
  hide: ${ not terms }

asserts:
- ${ 0 <= cp_len <= waveform.n }
- ${ len(paths) <= 4096 }
- ${ all(path[0] >= 0 for path in paths) }
- ${ all(ddwave.Path(*path) for path in paths) }
- ${ 0 <= noise_voltage < float('inf') }
- ${ 0 <= iterations <= 1000 }
- ${ 0 <= start < 2**53 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.demodulator(${waveform}, ${cp_len}, ${paths}, ${noise_voltage}, ${iterations}, ${start})
  callbacks:
  - set_waveform(${waveform})
  - set_paths(${paths})
  - set_noise_voltage(${noise_voltage})
  - set_iterations(${iterations})

documentation: |-
  Turns each vector of n samples into n equalized symbols, for a channel whose paths are given or come in tags.

  It removes the paths' common delay and Doppler, then applies one tap: zero-forcing at a noise voltage of 0, MMSE otherwise. It warns once if the paths leak or outrun the prefix.

  Paths, noise voltage: the channel's. Behind a DD Synchronizer leave the paths [], since its tags bring both.
  Iterations: the most conjugate-gradient steps that repair leakage; 0 keeps to one tap.
  Start: the number of the stream's first sample, as in the DD Channel. Doppler phases count from it.
  Raw symbols and gains: two more outputs, z and g, for an equalizer of your own. One tap is conj(g) z / (|g|^2 + noise voltage^2).

  Without tags, its first vector must be the first block through the channel, with none lost since. Otherwise the Doppler phases are wrong.

file_format: 1
