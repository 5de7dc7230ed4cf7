id: ddwave_bit_error_counter
label: DD Bit Error Counter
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
- id: window
  label: Window (vectors)
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: complex
  vlen: ${ length }

asserts:
- ${ 1 <= length <= 65536 }
- ${ modulation.lower() in ('bpsk', 'qpsk', '16qam', '64qam', '256qam') }
- ${ window >= 0 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.bit_error_counter(${length}, ${modulation}, ${window})

documentation: |-
  Counts the wrong bits in equalized vectors that come from DD Known Symbols. It tells by a vector's content which one it is, so it needs no wire from the source, and stays aligned when a burst is lost.

  Vector length, Modulation: those of the DD Known Symbols.
  Window: it counts over so many of the latest vectors. With 0 it counts over all.

  To show the rate, give a Function Probe this block's ID and the function summary, and put the probe's ID in a QT GUI Label of type String. The functions ber, errors, bits and lost give the numbers.

file_format: 1
