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
- id: doppler_rate
  label: Doppler rate
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler_rate else 'part' }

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
- ${ isinstance(paths, ddwave.Trace) or 1 <= len(paths) <= 4096 }
- ${ isinstance(paths, ddwave.Trace) or all(path[0] >= 0 for path in paths) }
- ${ isinstance(paths, ddwave.Trace) or all(ddwave.Path(*path) for path in paths) }
- ${ 0 <= noise_voltage < float('inf') }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.channel(${paths}, ${noise_voltage}, ${seed}, 0, ${length_tag}, ${doppler_rate})
  callbacks:
  - set_paths(${paths})
  - set_noise_voltage(${noise_voltage})

documentation: |-
  y[q] = sum of gain exp(2 pi i doppler (q - delay)) x[q - delay], plus noise.

  Paths: a list of (delay in samples, Doppler in cycles per sample, complex gain). Delays may have fractions.
  Or a trace from Sionna, MATLAB or rx: ddwave.read_trace('drive.npz', samp_rate). At its end it starts again, with a warning and a tag trace_restart.
  Noise voltage: the noise power is its square.
  Length tag: set it to packet_len for bursts, so that a burst's last samples do not wait for the next burst.
  Doppler rate: cycles per sample squared, which is Hz/s over samp_rate squared. The output turns by exp(i pi rate q^2). For the satellite profile: ddwave.doppler_rate(samp_rate, max_doppler, elevation=60).

  The message ports take the same values as Paths and Noise voltage. A bad message is logged and dropped.

file_format: 1
