id: ddwave_pilot_inserter
label: DD Pilot Inserter
category: '[ddwave]'
flags: [python]

parameters:
- id: pilots
  label: Pilots
  dtype: raw
  default: ddwave.Pilots.scattered(256)

inputs:
- domain: stream
  dtype: complex
  vlen: ${ pilots.count }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ pilots.n }

asserts:
- ${ isinstance(pilots, ddwave.Pilots) }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.pilot_inserter(${pilots})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_pilots(${pilots}))"

documentation: |-
  Puts pilots among your data, before a DD Modulator. It takes vectors of data symbols, of mean power 1, and gives vectors of n.

  Pilots: the ID of a DD Pilots variable. If that ID is pilots, the input's vectors have the length pilots.count.

file_format: 1
