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
  Lets you send symbols of your own over a radio. It makes pulse-shaped bursts out of a DD Prefix Inserter's stream, with known symbols at both ends, from which a DD Synchronizer measures the channel. It adds no header or code. For a channel that fades, put a DD Pilot Inserter before the modulator.

  A burst's first sample has the tag packet_len. Give that name to a USRP Sink, and to a DD Channel, as the length tag. Leave the length tag of a Soapy or PlutoSDR sink empty, and pad each burst by one of its buffers. Your symbols should have a mean power of 1. If the stream ends inside a burst, zeros fill it.

  Block length, Prefix: those of the waveform and the DD Prefix Inserter.
  Blocks in a burst: with more, less time goes to the known symbols, but the paths must stay the same for longer.
  Samples per symbol: how many output samples each input sample becomes.
  Pad before, Pad after: samples of silence, which count as part of the burst. A radio needs some to settle. A filter downstream keeps the end of the last burst unless padding pushes it out, so for an FFT Filter pad after with four times its number of taps.
  tx_sob and tx_eob: adds these tags. To mix bursts with and without tx_time, set it and leave the USRP Sink's length tag empty. With a length tag, the sink reports every untimed burst after a timed one as late.

  Tagged-stream blocks need a whole burst in their buffer. This block enlarges the buffers of a Tagged Stream Mux or a Tagged Stream to PDU when the flowgraph starts, up to 4,194,304 samples. If such a block still reports "Buffer too small" or "requesting more input data", set Minoutbuf (Advanced tab) to twice the samples that it puts out at once, on it and on each block that feeds it.

file_format: 1
