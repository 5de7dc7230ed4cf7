id: ddwave_receiver
label: DD Receiver (OTFS, AFDM)
category: '[ddwave]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ddwave.Link(ddwave.Waveform(256), 32)
- id: iterations
  label: Iterations
  dtype: int
  default: '16'
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: '0'
  hide: part
- id: live
  label: Live source
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If it is a radio, 'Yes', 'No']
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: ${ 'none' if length_tag else 'part' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
- id: measure
  label: Measure
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: stream
  dtype: byte
  hide: ${ not length_tag }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: reports
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: maps
  optional: true

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ 0 <= iterations <= 1000 }
- ${ samp_rate >= 0 }
- ${ 1 <= threads <= 256 }
- ${ 1 <= antennas <= 4 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.receiver(${link}, ${iterations}, ${samp_rate}, ${live}, ${length_tag}, ${threads}, ${measure}, ${antennas})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_iterations(${iterations}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_measure(${measure}))"

documentation: |-
  Receives the packets of a DD Transmitter, in OFDM, OTFS, AFDM or any other DD Waveform. It finds each burst at any level, learns its channel, and gives out the packet if the CRC holds.

  Link: only n, the prefix and the samples per symbol must match the transmitter's. Each burst's header tells the rest.
  Iterations: the most equalizer steps for one block. They are spent only when the symbols interfere with each other by more than the noise. With 0, each symbol is only divided by its gain ("one tap"), which is fastest, but turns off the methods that get through dense fading and interference.
  Sample rate: needed only if the source tags rx_time but not rx_rate, or is live and tags neither.
  Live source: one that will not wait, such as a radio. A receiver that falls behind it gives each burst only one quick try, until it has caught up.
  Length tag: if you set it, for example to packet_len, the packets also leave as a tagged stream of bytes, with the metadata as tags.
  Threads: how many bursts are decoded at the same time. Raise it, up to the number of cores, if the receiver cannot keep up. Packets stay in order.
  Measure: fits the channel to each whole burst, and takes the SNR, EVM, offsets, spreads and symbols from that fit. Use it for any figure that you will report; without it they are rough, most of all in fading. It costs more time than decoding, so a live receiver may measure only some packets, which have "measured" set. It is always on while a DD Error Counter is connected.
  Antennas: up to 4, each with an input. They must share an oscillator and a sample clock, as the two channels of a B210 do.

  pdus: each packet, with SNR, frequency offset, EVM, paths and more as metadata.
  reports: that metadata for every burst, failed ones too.
  symbols: each payload's equalized symbols, for a constellation sink of type Complex Message, or for a DD Error Counter.
  maps: the power that arrived at each delay and Doppler, for each good packet. It is measured only while this port is connected. ddwave.ChannelMap.from_pdu reads such a message.

file_format: 1
