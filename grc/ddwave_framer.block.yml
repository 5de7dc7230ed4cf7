id: ddwave_framer
label: DD Framer
category: '[ddwave]'
flags: [python]

parameters:
- id: n
  label: Block length (n)
  dtype: int
  default: '256'
- id: cp_len
  label: Prefix (samples)
  dtype: int
  default: '32'
- id: blocks
  label: Blocks in a burst
  dtype: int
  default: '8'
- id: sps
  label: Samples per symbol
  dtype: int
  default: '2'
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
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 2 <= n <= 65536 }
- ${ 0 <= cp_len <= n }
- ${ 1 <= blocks and blocks * (n + cp_len) <= 2**20 }
- ${ 2 <= sps <= 16 }
- ${ 0 <= pad_before <= 2**24 }
- ${ 0 <= pad_after <= 2**24 }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.framer(${n}, ${cp_len}, ${blocks}, ${sps}, ${pad_before}, ${pad_after}, ${sob_eob})

documentation: |-
  Makes bursts for a radio out of a DD Prefix Inserter's stream. It puts known symbols before and after each group of blocks, from which a DD Synchronizer measures the channel, and shapes the pulse. It adds no pilots, header or code.

  A burst's first sample has the tag packet_len: give that name to the radio sink, and to a DD Channel, as the length tag. Symbols should have a mean power of 1. If the stream ends inside a burst, zeros fill it.

  Blocks in a burst: more cost less air time, but the channel must hold still for longer.
  Pad before, pad after: silence inside the burst's length tag. A radio needs some to settle. A filter downstream keeps the end of the last burst unless the padding pushes it out: give an FFT Filter four times its taps.
  tx_sob and tx_eob: adds these tags. To mix bursts with and without tx_time, set it and leave the USRP Sink's length tag empty; with a length tag, the sink takes every untimed burst after a timed one for late.

  Tagged-stream blocks take a burst only whole. This block enlarges the buffers of a Tagged Stream Mux or a Tagged Stream to PDU when the flowgraph starts, up to 4,194,304 samples. If such a block still reports "Buffer too small" or "requesting more input data", set Minoutbuf (Advanced tab) to twice the samples that it puts out at once, on it and on each block that feeds it.

file_format: 1
