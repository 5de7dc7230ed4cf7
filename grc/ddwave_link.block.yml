id: ddwave_link
label: DD Link
category: '[ddwave]'
flags: [show_id, not_dsp, python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: ddwave.Waveform(256)
- id: cp_len
  label: Prefix (symbols)
  dtype: int
  default: '32'
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: code
  label: Code
  dtype: raw
  default: "'1/2'"
  options: ["'none'", "'1/2'", "'2/3'", "'3/4'", "'ldpc-1/3'", "'ldpc-1/2'", "'ldpc-2/3'", "'ldpc-3/4'", "'ldpc-5/6'"]
  option_labels: [None, Rate 1/2, Rate 2/3, Rate 3/4, LDPC 1/3, LDPC 1/2, LDPC 2/3, LDPC 3/4, LDPC 5/6]
- id: sps
  label: Samples per symbol
  dtype: int
  default: '2'

value: ${ ddwave.Link(waveform, cp_len, modulation, code, sps) }

asserts:
- ${ 64 <= waveform.n <= 4096 }
- ${ waveform.gamma is None }
- ${ 0 <= cp_len <= waveform.n }
- ${ 2 <= sps <= 16 }

templates:
  imports: from gnuradio import ddwave
  var_make: |-
    self.${id} = ${id} = ddwave.grc_variable(self.set_${id}, ddwave.Link, {'waveform': ${waveform}, 'cp_len': ${cp_len}, \
    'modulation': ${modulation}, 'code': ${code}, 'sps': ${sps}})
  callbacks:
  - |-
    ddwave.grc_update(self.set_${id}, lambda: {'waveform': ${waveform}, 'cp_len': ${cp_len}, \
    'modulation': ${modulation}, 'code': ${code}, 'sps': ${sps}})

documentation: |-
  A variable that holds a packet link's settings. Give its ID to a DD Transmitter or DD Receiver.

  Both ends must agree on the waveform's n, the prefix and the samples per symbol. Each burst's header carries the rest, which can change while running.

  Waveform: the ID of a DD Waveform, with n from 64 to 4096 and without gamma.
  Prefix: at least the channel's delay spread.
  Code: the choices named Rate are a convolutional code. LDPC is the code of 5G, and needs about 2 dB less SNR for packets of some hundred bytes.

file_format: 1
