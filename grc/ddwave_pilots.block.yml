id: ddwave_pilots
label: DD Pilots
category: '[ddwave]'
flags: [show_id, python]

parameters:
- id: kind
  label: Kind
  dtype: enum
  default: scattered
  options: [embedded, scattered, superimposed, zero_padded, own]
  option_labels: [Embedded, Scattered, Superimposed, Zero padding, Your own]
- id: waveform
  label: Waveform
  dtype: raw
  default: ddwave.Waveform(256)
  hide: ${ 'all' if kind == 'own' else 'none' }
- id: max_delay
  label: Max delay (samples)
  dtype: real
  default: '3'
  hide: ${ 'none' if kind in ['embedded'] else 'all' }
- id: max_bins
  label: Max Doppler (bins)
  dtype: real
  default: '2'
  hide: ${ 'none' if kind in ['embedded'] else 'all' }
- id: every
  label: Every
  dtype: int
  default: '8'
  hide: ${ 'none' if kind in ['scattered'] else 'all' }
- id: share
  label: Share of power
  dtype: real
  default: '0.2'
  hide: ${ 'none' if kind in ['superimposed'] else 'all' }
- id: rows
  label: Empty rows
  dtype: int
  default: '7'
  hide: ${ 'none' if kind in ['zero_padded'] else 'all' }
- id: pilot
  label: Pilot in them
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if kind in ['zero_padded'] else 'all' }
- id: power
  label: Pilot's power
  dtype: raw
  default: None
  hide: ${ 'part' if kind in ['embedded', 'zero_padded'] else 'all' }
- id: values
  label: Known values
  dtype: raw
  default: '[1, 0, 0, 0] * 64'
  hide: ${ 'none' if kind in ['own'] else 'all' }
- id: data
  label: Places of data
  dtype: raw
  default: '[False, True, True, True] * 64'
  hide: ${ 'none' if kind in ['own'] else 'all' }

value: >-
  ${ ddwave.Pilots.embedded(waveform, max_delay, max_bins, power=power) if kind == 'embedded' else
  ddwave.Pilots.scattered(waveform.n, every) if kind == 'scattered' else
  ddwave.Pilots.superimposed(waveform.n, share) if kind == 'superimposed' else
  ddwave.Pilots.zero_padded(waveform, rows, pilot=pilot, power=power) if kind == 'zero_padded' else
  ddwave.Pilots(values, data) }

asserts:
- ${ isinstance(waveform, ddwave.Waveform) }
- ${ max_delay >= 0 and max_bins >= 0 }
- ${ every >= 2 }
- ${ 0 < share < 1 }

templates:
  imports: from gnuradio import ddwave
  var_make: |-
    self.${id} = ${id} = ddwave.grc_variable(self.set_${id}, \
    % if kind == 'own':
    ddwave.Pilots, \
    % else:
    ddwave.Pilots.${kind}, \
    % endif
    {\
    % if kind == 'embedded':
    'waveform': ${waveform}, 'max_delay': ${max_delay}, 'max_bins': ${max_bins}, 'power': ${power}\
    % elif kind == 'scattered':
    'n': getattr(${waveform}, 'n'), 'every': ${every}\
    % elif kind == 'superimposed':
    'n': getattr(${waveform}, 'n'), 'share': ${share}\
    % elif kind == 'zero_padded':
    'waveform': ${waveform}, 'rows': ${rows}, 'pilot': ${pilot}, 'power': ${power}\
    % else:
    'values': ${values}, 'data': ${data}\
    % endif
    })
  callbacks:
  - |-
    ddwave.grc_update(self.set_${id}, lambda: {\
    % if kind == 'embedded':
    'waveform': ${waveform}, 'max_delay': ${max_delay}, 'max_bins': ${max_bins}, 'power': ${power}\
    % elif kind == 'scattered':
    'n': getattr(${waveform}, 'n'), 'every': ${every}\
    % elif kind == 'superimposed':
    'n': getattr(${waveform}, 'n'), 'share': ${share}\
    % elif kind == 'zero_padded':
    'waveform': ${waveform}, 'rows': ${rows}, 'pilot': ${pilot}, 'power': ${power}\
    % else:
    'values': ${values}, 'data': ${data}\
    % endif
    })

documentation: |-
  A variable that says which symbols of each block the receiver knows. Give its ID to the DD Pilot Inserter, Estimator, Demodulator and Pilot Remover. With the ID pilots, a block has pilots.count data symbols.

  Embedded: one pilot inside a guard of zeros, as in the OTFS and AFDM papers. Give it the channel's largest delay, and its largest Doppler to either side; one bin is the symbol rate over n. It does not suit OFDM, where one pilot sees only one subcarrier.
  Scattered: a pilot in every so many places, as is usual in OFDM.
  Superimposed: pilots on top of the data in every place, with this share of the power.
  Zero padding: OTFS's last delay rows are left empty. A pilot in them needs twice the largest delay plus one.
  Your own: n known values, with 0 where there is none, and n booleans that are true where data rides.

  Pilot's power: where a data symbol has 1. With None, it has the power that data would have had in the empty places.

  The pilots can change while running, as long as n and the number of data symbols stay. A value that is refused then is logged, and the last good one stays.

file_format: 1
