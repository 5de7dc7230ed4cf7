id: ddwave_pilot_remover
label: DD Pilot Remover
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
  vlen: ${ pilots.n }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ pilots.count }

asserts:
- ${ isinstance(pilots, ddwave.Pilots) }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.pilot_remover(${pilots})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_pilots(${pilots}))"

documentation: |-
  Takes the pilots out again, behind a DD Demodulator. It takes vectors of n equalized symbols, and gives vectors of the data alone.

  Pilots: the DD Pilot Inserter's. If that ID is pilots, the output's vectors have the length pilots.count.

file_format: 1
