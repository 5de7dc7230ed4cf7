id: ddwave_error_counter
label: DD Error Counter
category: '[ddwave]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ddwave.Link(ddwave.Waveform(256), 32)
- id: csv
  label: CSV file
  dtype: file_save
  default: ''
- id: period
  label: Period (s)
  dtype: real
  default: '2'

inputs:
- domain: message
  id: symbols

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ period >= 0 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.error_counter(${link}, ${csv}, ${period})

documentation: |-
  Tells which waveform does better on a channel. For each it gives the lost packets, the bit errors before and after decoding, the EVM and the SNR, with 95% confidence intervals. Packets that were never detected count as lost too.

  Connect it to the symbols port of a DD Receiver that hears DD Known Packets or ddwave tx --test.

  Link: the same as the receiver's.
  CSV file: if set, it holds the latest table.
  Period: how often the table is printed and written, besides at the end. With 0 nothing is printed.

file_format: 1
