id: ddwave_transmitter
label: DD Transmitter (OTFS, AFDM)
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
  hide: ${ 'all' if length_tag else 'part' }
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: ${ 'none' if length_tag else 'part' }
- id: pad_before
  label: Pad before (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if pad_before else 'part' }
- id: pad_after
  label: Pad after (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if pad_after else 'part' }
- id: sob_eob
  label: tx_sob and tx_eob
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- domain: stream
  dtype: byte
  hide: ${ not length_tag }
- domain: message
  id: pdus
  hide: ${ bool(length_tag) }
- domain: message
  id: waveform
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ddwave.Link) }
- ${ queue_bytes >= 8448 }
- ${ 0 <= pad_before <= 2**24 }
- ${ 0 <= pad_after <= 2**24 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.transmitter(${link}, ${queue_bytes}, ${length_tag}, ${pad_before}, ${pad_after}, ${sob_eob})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_link(${link}))"

documentation: |-
  Sends packets of 1 to 8192 bytes to a DD Receiver, in OFDM, OTFS, AFDM or any other DD Waveform. Each packet is one burst, and nothing is sent in between.

  Link: the ID of a DD Link variable.
  Queue: how many bytes of PDUs may wait. A PDU that finds the queue full, or is malformed, is logged, counted and dropped.
  Length tag: if you set it, for example to packet_len, the input is a tagged stream of bytes in place of PDUs. Its source then waits for the transmitter, so nothing is dropped.
  Pad before, Pad after: samples of silence, which count as part of the burst. A radio needs some to settle. A filter downstream keeps the end of the last burst unless padding pushes it out, so for an FFT Filter pad after with four times its number of taps.
  tx_sob and tx_eob: adds these tags. To mix bursts with and without tx_time, set it and leave the USRP Sink's length tag empty. With a length tag, the sink reports every untimed burst after a timed one as late.

  A burst's first sample has the tag packet_len. Give that name to a USRP Sink, and to a DD Channel, as the length tag. Leave the length tag of a Soapy or PlutoSDR sink empty, and pad each burst by one of its buffers. A packet's tx_time, from its metadata or its tags, goes on that sample too.

  The port waveform takes a dict with any of d, beta, modulation and code, for the bursts that follow. DD Adapt sends such messages.

  Tagged-stream blocks need a whole burst in their buffer. This block enlarges the buffers of a Tagged Stream Mux or a Tagged Stream to PDU when the flowgraph starts, up to 4,194,304 samples. If such a block still reports "Buffer too small" or "requesting more input data", set Minoutbuf (Advanced tab) to twice the samples that it puts out at once, on it and on each block that feeds it.

file_format: 1
