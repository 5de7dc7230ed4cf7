id: ddwave_known_symbols
label: DD Known Symbols
category: '[ddwave]'
flags: [python]

parameters:
- id: length
  label: Vector length
  dtype: int
  default: '224'
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]

outputs:
- domain: stream
  dtype: complex
  vlen: ${ length }

asserts:
- ${ 1 <= length <= 65536 }
- ${ modulation.lower() in ('bpsk', 'qpsk', '16qam', '64qam', '256qam') }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.known_symbols(${length}, ${modulation})

documentation: |-
  Sends vectors of data symbols, of mean power 1, that a DD Bit Error Counter knows. They repeat after 61 vectors, without end.

  Vector length: pilots.count before a DD Pilot Inserter, where pilots is the ID of the DD Pilots variable; or n before a DD Modulator. A vector must hold at least 64 bits.

file_format: 1
