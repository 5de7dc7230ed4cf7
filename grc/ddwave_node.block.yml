id: ddwave_node
label: DD Node
category: '[ddwave]'
flags: [python, throttle]

parameters:
- id: node_id
  label: This node
  dtype: int
  default: '1'
- id: peer
  label: Peer
  dtype: int
  default: '2'
- id: link
  label: Link
  dtype: raw
  default: ddwave.Link(ddwave.Waveform(256), 32)
- id: samp_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: key
  label: Key file
  dtype: file_open
  default: ''
- id: take_turns
  label: Take turns
  dtype: bool
  default: 'False'
- id: waveform
  label: Fixed waveform
  dtype: raw
  default: None
  hide: part
- id: modulation
  label: Fixed modulation
  dtype: raw
  default: None
  options: [None, "'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [The peer chooses, BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
  hide: part
- id: code
  label: Fixed code
  dtype: raw
  default: None
  options: [None, "'none'", "'1/2'", "'2/3'", "'3/4'", "'ldpc-1/3'", "'ldpc-1/2'", "'ldpc-2/3'", "'ldpc-3/4'", "'ldpc-5/6'"]
  option_labels: [The peer chooses, No code, Rate 1/2, Rate 2/3, Rate 3/4, LDPC 1/3, LDPC 1/2, LDPC 2/3, LDPC 3/4, LDPC 5/6]
  hide: part
- id: lifetime
  label: Lifetime (s)
  dtype: raw
  default: None
  hide: part

inputs:
- domain: message
  id: datagrams
  optional: true
- domain: message
  id: pdus
- domain: message
  id: reports

outputs:
- domain: message
  id: datagrams
  optional: true
- domain: message
  id: pdus

asserts:
- ${ 0 <= node_id <= 255 and 0 <= peer <= 255 and node_id != peer }
- ${ isinstance(link, ddwave.Link) }
- ${ samp_rate >= 1 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.node(${node_id}, ${peer}, ${link}, ${samp_rate}, ${key}, ${take_turns}, ${waveform}, ${modulation}, ${code}, ${lifetime})

documentation: |-
  One end of a two-way link. PDUs of up to 65,535 bytes that go in at datagrams come out of the peer's datagrams, once and in order. Each direction gets the waveform, modulation and code that its receiver asks for. The peer is another DD Node, or ddwave node.

  Connect the output pdus to a DD Transmitter that gets no others, and a DD Receiver's pdus and reports to the inputs of those names.

  This node, Peer: two numbers from 0 to 255, which the peer has the other way round.
  Link: the transmitter's. Only n, the prefix and the samples per symbol count.
  Sample rate: it paces the bursts, so no throttle is needed.
  Key file: if set, both nodes need the same, and every packet is authenticated. Without one, anyone with a radio can send you datagrams. Nothing is encrypted.
  Take turns: set it at both ends if they have one frequency.
  Fixed waveform, modulation and code: fix that part of what this node sends.
  Lifetime: a datagram is given up after this long. With None it is 3 s, and more on a slow link.

file_format: 1
