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
  label: Symbol factors gamma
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
    self.${id} = ${id} = ddwave.grc_variable(self.set_${id}, \
    % if family == 'lattice':
    ddwave.Waveform, \
    % elif family == 'named':
    ddwave.named_waveform, \
    % else:
    ddwave.Waveform.${family}, \
    % endif
    {\
    % if family == 'otfs':
    'n_delay': ${n_delay}, 'n_doppler': ${n_doppler}\
    % elif family == 'afdm':
    'n': ${n}, 'c1': ${c1}, 'c2': ${c2}\
    % elif family == 'named':
    'text': ${text}, 'n': ${n}\
    % else:
    'n': ${n}, 'd': ${d}, 'beta': ${beta}, 'gamma': ${gamma}\
    % endif
    })
  callbacks:
  - |-
    ddwave.grc_update(self.set_${id}, lambda: {\
    % if family == 'otfs':
    'n_delay': ${n_delay}, 'n_doppler': ${n_doppler}\
    % elif family == 'afdm':
    'n': ${n}, 'c1': ${c1}, 'c2': ${c2}\
    % elif family == 'named':
    'text': ${text}, 'n': ${n}\
    % else:
    'n': ${n}, 'd': ${d}, 'beta': ${beta}, 'gamma': ${gamma}\
    % endif
    })

documentation: |-
  A variable that holds one waveform. Give its ID to every block of a chain, or to a DD Link.

  OTFS, AFDM: these have the samples, prefix and symbol order of their papers. A DD Link keeps only their n, d and beta.
  By name: any name that the commands' --waveform takes, such as ofdm, otfs:64x16, afdm:a=2 (for Doppler up to 2 bins), afdm:c1=5/512,c2=0 or single-carrier.
  Lattice: any waveform of the family, by its d and beta.

  A waveform's lattice is a pattern of points in delay and Doppler. If the channel's paths lie on it, or on a shifted copy, the symbols do not interfere, and the receiver need only divide each by its gain. Doppler is counted in bins, and one bin is the subcarrier spacing.

  Delay step d: the samples from one column of points to the next. It must divide n. Within a column the points are n/d bins apart.
  Shear beta: how many bins each column lies above the one before. It may be any real number.
  Symbol factors gamma: None, or n complex numbers of modulus 1 that multiply the symbols. They are not angles.

  OFDM has d = 1 and beta = 0. Zak-OTFS has beta = 0, DAFT-OFDM (OFDM with a chirp) has d = 1, and single carrier has d = n. To match two paths, take d = 1, and for beta their difference in Doppler (bins) over their difference in delay (samples).

  All but n can change while running. A value that is refused then is logged, and the last good one stays.

file_format: 1
