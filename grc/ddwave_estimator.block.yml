id: ddwave_estimator
label: DD Estimator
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
- id: pilots
  label: Pilots
  dtype: raw
  default: ddwave.Pilots.scattered(256)
- id: max_delay
  label: Max delay (samples)
  dtype: real
  default: '20'
- id: max_bins
  label: Max Doppler (bins)
  dtype: real
  default: '0.5'
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: ['', bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [Unknown, BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: method
  label: Method
  dtype: enum
  default: lmmse
  options: [lmmse, threshold]
  option_labels: [LMMSE, Threshold]

inputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

asserts:
- ${ 0 <= cp_len <= waveform.n }
- ${ isinstance(pilots, ddwave.Pilots) and pilots.n == waveform.n }
- ${ pilots.values.any() }
- ${ 0 <= max_delay <= min(128, waveform.n - 1) }
- ${ 0 <= max_bins <= waveform.n / 2 }
- ${ (max_delay + 1) * (2 * max_bins + 1) <= 512 }
- ${ modulation.lower() in ('', 'bpsk', 'qpsk', '16qam', '64qam', '256qam') }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.estimator(${waveform}, ${cp_len}, ${pilots}, ${max_delay}, ${max_bins}, ${modulation}, '${method}')
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_waveform(${waveform}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_pilots(${pilots}))"

documentation: |-
  Estimates the channel of each block from its pilots. Put it between a DD Prefix Remover and a DD Demodulator whose Paths are []. The vectors pass unchanged, each with the tags paths and noise_voltage. It learns the delays, the Dopplers and the noise from the blocks before.

  Pilots: the DD Pilot Inserter's.
  Max delay: how far it searches. Behind a DD Synchronizer that counts from the first path. Without one it counts from 0, so add a DD Channel Profile's Lead.
  Max Doppler: to either side. One bin is the symbol rate over n.
  Modulation: the data's. The block then decides the data and fits the channel to that too, which is slower and better. With Unknown it uses the pilots alone.
  Method: Threshold is the estimator of the papers on embedded pilots, as a baseline. It knows only whole delays and whole bins.

file_format: 1
