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
- id: carrier
  label: Carrier
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier else 'part' }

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
  make: ddwave.channel(${paths}, ${noise_voltage}, ${seed}, 0, ${length_tag}, ${doppler_rate}, ${carrier})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_paths(${paths}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_noise_voltage(${noise_voltage}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_doppler_rate(${doppler_rate}))"

documentation: |-
  Simulates a radio channel as a sum of paths, each with its own delay, Doppler shift and gain, and adds noise. Output sample q is the sum of gain exp(2 pi i doppler (q - delay)) x[q - delay].

  Paths: a list of (delay in samples, Doppler in cycles per sample, complex gain), or the ID of a DD Channel Profile. Delays need not be whole. A Doppler in cycles per sample is hertz over the sample rate.
  Paths may also be a trace, which is a channel saved by Sionna, MATLAB or ddwave rx: ddwave.read_trace('drive.npz', samp_rate). At its end a trace starts again, with a warning and the tag trace_restart.
  Noise voltage: the noise power is its square.
  Length tag: set it to packet_len for bursts, so that a burst's last samples do not wait for the next burst.
  Doppler rate: makes every Doppler drift. It is in cycles per sample squared, which is Hz/s over samp_rate squared. For the satellite profile, use ddwave.doppler_rate(samp_rate, max_doppler, elevation=60).
  Carrier: for sound. If it is not 0, each path also stretches time, by its Doppler over the carrier. It is in hertz over the sample rate. The delays drift from the start of the stream, or with a length tag from that of each burst.

  The message ports take the same values as Paths and Noise voltage. A bad message is logged and dropped.

file_format: 1
