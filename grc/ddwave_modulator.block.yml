id: ddwave_modulator
label: DD Modulator (OTFS, AFDM)
category: '[ddwave]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: ddwave.Waveform(256)
- id: cp_len
  label: Prefix (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if cp_len is None else 'none' }

inputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.n if cp_len is None else 1 }

asserts:
- ${ isinstance(waveform, ddwave.Waveform) }
- ${ cp_len is None or 0 <= cp_len <= waveform.n }

templates:
  imports: from gnuradio import ddwave
  make: ddwave.modulator(${waveform}, ${cp_len})
  callbacks:
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_waveform(${waveform}))"

documentation: |-
  Turns each vector of n symbols into n samples of OFDM, OTFS, AFDM or any other DD Waveform. The samples have the same energy as the symbols.

  Waveform: the ID of a DD Waveform variable, or ddwave.Waveform(n, d, beta).
  Prefix: with None, the output is vectors for a DD Prefix Inserter. With a number, this block adds the prefix itself and puts out a stream, which is faster.

  Waveforms other than OTFS and AFDM use the forward DFT, so in OFDM symbol m rides on subcarrier -m.

file_format: 1
