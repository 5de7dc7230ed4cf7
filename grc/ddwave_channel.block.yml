id: ddwave_channel
label: DD Channel
category: '[ddwave]'
flags: [python]

parameters:
- id: paths
  label: Paths
  dtype: raw
  default: '[(0, 0, 0.8), (8, 0.3 / 256, 0.6)]'
- id: noise_voltage
  label: Noise voltage
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: complex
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

asserts:
- ${ 1 <= len(paths) <= 4096 }
- ${ all(path[0] >= 0 for path in paths) }
- ${ all(ddwave.Path(*path) for path in paths) }
- ${ 0 <= noise_voltage < float('inf') }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.channel(${paths}, ${noise_voltage}, ${seed}, length_tag=${length_tag})
  callbacks:
  - set_paths(${paths})
  - set_noise_voltage(${noise_voltage})

documentation: |-
  y[q] = sum of gain exp(2 pi i doppler (q - delay)) x[q - delay], plus noise.

  Paths: a list of (delay in samples, Doppler in cycles per sample, complex gain). Delays may have fractions.
  Noise voltage: the noise power is its square.
  Length tag: set it to packet_len for bursts, so that a burst's last samples do not wait for the next burst.

  The message ports take the same values as Paths and Noise voltage. A bad message is logged and dropped.

file_format: 1
