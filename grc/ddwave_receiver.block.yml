id: ddwave_receiver
label: DD Receiver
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
  hide: part

inputs:
- domain: stream
  dtype: complex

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

templates:
  imports: from gnuradio import ddwave
  make: ddwave.receiver(${link}, ${iterations}, ${samp_rate}, ${live}, ${length_tag}, ${threads})
  callbacks:
  - set_iterations(${iterations})

documentation: |-
  Finds bursts at any level, learns their channel as a few rays or as fading taps, and publishes the packets whose CRC holds.

  Link: only n, the prefix and the samples per symbol count.
  Iterations: the most for one block, used only when leakage is above the noise. 0 keeps the payload to one tap, which rules out dense fading and interference.
  Sample rate: needed only if the source tags rx_time but not rx_rate, or is live and tags neither.
  Live source: one that will not wait. A receiver that falls behind it gives each burst one quick try until it has caught up.
  Length tag: if set, as to packet_len, the packets also leave as a tagged stream of bytes, with the metadata as tags.
  Threads: how many bursts in dense fading are read side by side. Packets stay in order.

  pdus: each packet, with SNR, frequency offset, EVM, paths and more as metadata.
  reports: that metadata for every burst, failed ones too.
  symbols: each payload's equalized symbols, for a constellation sink of type Complex Message, or for a DD Error Counter.
  maps: each good packet's delay-Doppler map, measured only while this port is connected. ddwave.ChannelMap.from_pdu reads one.

file_format: 1
