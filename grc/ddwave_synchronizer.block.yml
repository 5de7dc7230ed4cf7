id: ddwave_synchronizer
label: DD Synchronizer
category: '[ddwave]'
flags: [python]

parameters:
- id: n
  label: Block length (n)
  dtype: int
  default: '256'
- id: cp_len
  label: Prefix (samples)
  dtype: int
  default: '32'
- id: blocks
  label: Blocks in a burst
  dtype: int
  default: '8'
- id: sps
  label: Samples per symbol
  dtype: int
  default: '2'
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: reports
  optional: true

asserts:
- ${ 2 <= n <= 65536 }
- ${ 0 <= cp_len <= n }
- ${ 1 <= blocks and blocks * (n + cp_len) <= 2**20 }
- ${ 2 <= sps <= 16 }
- ${ samp_rate >= 0 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.synchronizer(${n}, ${cp_len}, ${blocks}, ${sps}, ${samp_rate})

documentation: |-
  Finds a DD Framer's bursts at any level, and gives back the samples that the framer was given, for a DD Prefix Remover.

  It removes carrier offset, timing, clock drift and DC. It leaves the echoes for a DD Demodulator, and tells it the paths and the noise_voltage that it measured, in tags on each burst's first sample.

  The first four settings must be the framer's.
  Sample rate: needed only if the source tags rx_time but not rx_rate.

  reports: each burst's paths, SNR and offsets, for a DD Plane Display.

  Those paths, up to 16, are right only if they keep their strength and Doppler for a whole burst. In fading, or with much phase noise, send pilots (DD Pilots) and put a DD Estimator before the demodulator. The synchronizer still holds the timing and the clock then, and its tags profile and noise_floor tell the estimator where to look. It warns once if a burst fades and no block with "estimator" in its name follows.

file_format: 1
