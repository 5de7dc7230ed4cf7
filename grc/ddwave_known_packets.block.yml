id: ddwave_known_packets
label: DD Known Packets
category: '[ddwave]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ddwave.Link(ddwave.Waveform(256), 32)
- id: waveforms
  label: Waveforms
  dtype: raw
  default: "['ofdm', 'otfs', 'afdm']"
- id: count
  label: Packets of each
  dtype: raw
  default: '100'
- id: packet_size
  label: Packet size (bytes)
  dtype: int
  default: '1000'

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ len(waveforms) <= 64 }
- ${ count is None or count >= 1 }
- ${ 1 <= packet_size <= 8192 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.known_packets(${link}, ${waveforms}, ${count}, ${packet_size})

documentation: |-
  Sends packets that a DD Error Counter or ddwave rx --test knows, to find which waveform does better on a channel.

  Connect it straight to a DD Transmitter whose length tag is packet_len.

  Link: gives the modulation and the code.
  Waveforms: a list of DD Waveform IDs, or of names such as 'ofdm', 'otfs:16x16' and 'd=4,beta=1'. They take turns. If it is empty, the link's own is used.
  Packets of each: the stream ends after this many packets of each waveform. With None it never ends.

file_format: 1
