id: ddwave_from_sound
label: DD From Sound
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
  dtype: float

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ 0.625 * symbol_rate <= carrier <= samp_rate / 2 - 0.625 * symbol_rate }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.from_sound(${link}, ${samp_rate}, ${carrier}, ${symbol_rate})

documentation: |-
  Brings the sound of an Audio Source or a Wav File Source down to the samples that a DD Receiver takes. Motion stretches time in sound, and this block takes that stretch out of each burst, so the receiver's offsets leave it out. A burst comes out a quarter of a second after its end.

  Link: the ID of a DD Link variable. The defaults are those of ddwave tx and rx for sound.
  Sample rate: that of the sound.
  Carrier, Symbol rate: both ends must agree on them. The signal is 1.25 symbol rates wide.

file_format: 1
