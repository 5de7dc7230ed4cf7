id: ddwave_waveform
label: DD Waveform
category: '[ddwave]'
flags: [show_id, not_dsp, python]

parameters:
- id: n
  label: Block length n
  dtype: int
  default: '256'
- id: d
  label: Delay step d
  dtype: int
  default: '1'
- id: beta
  label: Shear beta (bins)
  dtype: real
  default: '0'
- id: gamma
  label: Phases gamma
  dtype: raw
  default: None
  hide: part

value: ${ ddwave.Waveform(n, d, beta, gamma) }

asserts:
- ${ 2 <= n <= 65536 }
- ${ d >= 1 and n % d == 0 }
- ${ gamma is None or len(gamma) == n }

templates:
  imports: from gnuradio import ddwave
  var_make: self.${id} = ${id} = ddwave.Waveform(${n}, ${d}, ${beta}, ${gamma})
  callbacks:
  - self.set_${id}(ddwave.Waveform(${n}, ${d}, ${beta}, ${gamma}))

documentation: |-
  A variable that holds one waveform. Give its ID to every block of a chain.

  The waveform makes a channel one-tap if the paths lie on the lattice (t d, t beta + u n/d), in samples of delay and Doppler bins of 1/n, or on a shifted copy of it.

  OFDM: d = 1, beta = 0. Zak-OTFS: beta = 0. DAFT-OFDM: d = 1. Single carrier: d = n.
  Two paths: d = 1, beta = Doppler gap in bins / delay gap in samples.

  d must divide n. beta may be any real number. gamma is None or n phases of modulus 1. All but n can change while running.

file_format: 1
