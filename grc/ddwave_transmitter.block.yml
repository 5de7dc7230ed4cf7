id: ddwave_transmitter
label: DD Transmitter
category: '[ddwave]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ddwave.Link(ddwave.Waveform(256), 32)
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: '16777216'
  hide: part

inputs:
- domain: message
  id: pdus
- domain: message
  id: waveform
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ queue_bytes >= 8448 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.transmitter(${link}, ${queue_bytes})
  callbacks:
  - set_link(${link})

documentation: |-
  Sends each PDU of 1 to 8192 bytes as one burst, and nothing in between.

  Link: the ID of a DD Link variable.
  Queue: how much may wait. A PDU that finds it full, or is malformed, is logged, counted and dropped.

  A burst's first sample has the tag packet_len: give that name to the radio sink, and to a DD Channel, as the length tag. tx_time in a PDU's metadata becomes a tag too.

  Port waveform takes a dict of any of d, beta, modulation and code, for the bursts that follow.

file_format: 1
