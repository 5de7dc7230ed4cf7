id: ddwave_waveform
label: DD Waveform (OTFS, AFDM, OFDM)
category: '[ddwave]'
flags: [show_id, not_dsp, python]

parameters:
- id: family
  label: Family
  dtype: enum
  default: lattice
  options: [lattice, otfs, afdm, named]
  option_labels: ['Lattice (d, beta)', OTFS, AFDM, By name]
- id: text
  label: Name
  dtype: string
  default: ofdm
  hide: ${ 'none' if family == 'named' else 'all' }
- id: n
  label: Block length n
  dtype: int
  default: '256'
  hide: ${ 'all' if family == 'otfs' else 'none' }
- id: n_delay
  label: Delay bins
  dtype: int
  default: '16'
  hide: ${ 'none' if family == 'otfs' else 'all' }
- id: n_doppler
  label: Doppler bins
  dtype: int
  default: '16'
  hide: ${ 'none' if family == 'otfs' else 'all' }
- id: c1
  label: c1
  dtype: real
  default: 3 / 512
  hide: ${ 'none' if family == 'afdm' else 'all' }
- id: c2
  label: c2
  dtype: real
  default: '0'
  hide: ${ 'none' if family == 'afdm' else 'all' }
- id: d
  label: Delay step d
  dtype: int
  default: '1'
  hide: ${ 'none' if family == 'lattice' else 'all' }
- id: beta
  label: Shear beta (bins)
  dtype: real
  default: '0'
  hide: ${ 'none' if family == 'lattice' else 'all' }
- id: gamma
  label: Phases gamma
  dtype: raw
  default: None
  hide: ${ 'part' if family == 'lattice' else 'all' }

value: >-
  ${ ddwave.Waveform.otfs(n_delay, n_doppler) if family == 'otfs' else
  ddwave.Waveform.afdm(n, c1, c2) if family == 'afdm' else
  ddwave.named_waveform(text, n) if family == 'named' else
  ddwave.Waveform(n, d, beta, gamma) }

asserts:
- ${ 2 <= n <= 65536 }
- ${ family != 'lattice' or d >= 1 and n % d == 0 }
- ${ family != 'lattice' or gamma is None or len(gamma) == n }

templates:
  imports: from gnuradio import ddwave
  var_make: |-
    self.${id} = ${id} = \
    % if family == 'otfs':
    ddwave.Waveform.otfs(${n_delay}, ${n_doppler})\
    % elif family == 'afdm':
    ddwave.Waveform.afdm(${n}, ${c1}, ${c2})\
    % elif family == 'named':
    ddwave.named_waveform(${text}, ${n})\
    % else:
    ddwave.Waveform(${n}, ${d}, ${beta}, ${gamma})\
    % endif
  callbacks:
  - |-
    self.set_${id}(\
    % if family == 'otfs':
    ddwave.Waveform.otfs(${n_delay}, ${n_doppler}))\
    % elif family == 'afdm':
    ddwave.Waveform.afdm(${n}, ${c1}, ${c2}))\
    % elif family == 'named':
    ddwave.named_waveform(${text}, ${n}))\
    % else:
    ddwave.Waveform(${n}, ${d}, ${beta}, ${gamma}))\
    % endif

documentation: |-
  A variable that holds one waveform. Give its ID to every block of a chain.

  OTFS and AFDM have the samples, prefix and symbol order of their papers. A link takes them too, and sends their lattice.
  By name: what --waveform takes, such as ofdm, otfs:64x16, afdm:a=2 (for Doppler up to 2 bins), afdm:c1=5/512,c2=0 or single-carrier.

  A lattice waveform makes a channel one-tap if the paths lie on the lattice (t d, t beta + u n/d), in samples of delay and Doppler bins of 1/n, or on a shifted copy of it.

  OFDM: d = 1, beta = 0. Zak-OTFS: beta = 0. DAFT-OFDM: d = 1. Single carrier: d = n.
  Two paths: d = 1, beta = Doppler gap in bins / delay gap in samples.

  d must divide n. beta may be any real number. gamma is None or n phases of modulus 1. All but n can change while running.

file_format: 1
