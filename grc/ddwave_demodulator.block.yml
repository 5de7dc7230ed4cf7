id: ddwave_demodulator
label: DD Demodulator (OTFS, AFDM)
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
- id: detector
  label: Detector
  dtype: string
  default: ''
  options: ['', one-tap, cg, lmmse, ep]
  option_labels: [By iterations, One tap, Conjugate gradients, LMMSE, Expectation propagation]
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
  hide: ${ 'none' if detector == 'ep' else 'part' }
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: ${ 'part' if pilots is None else 'none' }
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
- ${ detector.lower() in ('', 'one-tap', 'cg', 'lmmse', 'ep') }
- ${ modulation.lower() in ('bpsk', 'qpsk', '16qam', '64qam', '256qam') }
- ${ pilots is None or isinstance(pilots, ddwave.Pilots) and pilots.n == waveform.n }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.demodulator(${waveform}, ${cp_len}, ${paths}, ${noise_voltage}, ${iterations}, ${start}, ${detector}, ${modulation}, ${pilots})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_waveform(${waveform}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_paths(${paths}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_noise_voltage(${noise_voltage}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_iterations(${iterations}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_pilots(${pilots}))"

documentation: |-
  Turns each vector of n samples back into n symbols, and equalizes them for a channel whose paths it is told.

  It removes the delay and Doppler that all paths share, and by default then divides each symbol by its gain ("one tap"). That is zero-forcing at a noise voltage of 0, and MMSE otherwise. If the waveform does not match the paths, the symbols leak into each other. The block warns once of that, and of paths that are longer than the prefix.

  Paths, Noise voltage: the same as the DD Channel's. Behind a DD Estimator or a DD Synchronizer set Paths to [], since their tags bring both.
  Detector: in fading, OTFS and AFDM need LMMSE, which undoes the leakage. Conjugate gradients approach it. Expectation propagation makes fewer errors and is slower; its output is drawn to the constellation's points, so it looks clean even where it is wrong. By iterations is one tap with 0 iterations, and conjugate gradients with more.
  Modulation: the data's, for expectation propagation.
  Pilots: None, or the ID of a DD Pilots variable. Those symbols are then taken as known.
  Iterations: the most steps of conjugate gradients or of expectation propagation. If one of those is the Detector, 0 stands for 100 and for 10.
  Start: the first sample's index in the stream, from which Doppler phases count. Leave it at 0 behind a DD Channel.
  Raw symbols and gains: adds two outputs for an equalizer of your own, the symbols z before equalization and their gains g. One tap is conj(g) z / (|g|^2 + noise voltage^2).

  Without tags, it follows the Doppler phases by counting samples. Its first vector must then be the first block through the channel, and none may be lost.

file_format: 1
