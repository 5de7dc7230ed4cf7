id: ddwave_to_sound
label: DD To Sound
category: '[ddwave]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ddwave.Link(ddwave.Waveform(512), 120, 'qpsk', 'ldpc-1/3')
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: '48000'
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: '4500'
- id: symbol_rate
  label: Symbol rate (Hz)
  dtype: real
  default: '4000'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: float

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ 0.625 * symbol_rate <= carrier <= samp_rate / 2 - 0.625 * symbol_rate }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.to_sound(${link}, ${samp_rate}, ${carrier}, ${symbol_rate})

documentation: |-
  Puts the bursts of a DD Transmitter on a carrier in real sound, for an Audio Sink or a Wav File Sink. Give the transmitter 256 samples of padding after each burst.

  Link: the ID of a DD Link variable. The defaults are those of ddwave tx and rx for sound.
  Sample rate: that of the sound.
  Carrier, Symbol rate: both ends must agree on them. The signal is 1.25 symbol rates wide.

file_format: 1
