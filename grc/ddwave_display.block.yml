id: ddwave_display
label: DD Plane Display
category: '[ddwave]'
flags: [python, need_qt_gui]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: ddwave.Waveform(256)
- id: paths
  label: True paths
  dtype: raw
  default: '[]'
- id: sps
  label: Samples per symbol
  dtype: int
  default: '2'
- id: max_delay
  label: Delay span (symbols)
  dtype: real
  default: '24'
  hide: part
- id: max_bins
  label: Doppler span (bins)
  dtype: real
  default: '2'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: reports
  optional: true

outputs:
- domain: message
  id: paths
  optional: true

asserts:
- ${ isinstance(waveform, ddwave.Waveform) }
- ${ all(ddwave.Path(*path) for path in paths) }
- ${ sps >= 1 }
- ${ 0 < max_delay <= 4096 }
- ${ 0 < max_bins <= 128 }

templates:
  imports: from gnuradio import ddwave
  make: |-
    ddwave.display(${waveform}, ${paths}, ${sps}, ${max_delay}, ${max_bins})
    ${gui_hint() % ('self.%s.widget()' % id)}
  callbacks:
  - set_waveform(${waveform})
  - set_paths(${paths})

documentation: |-
  Shows the delay-Doppler plane: a waveform's lattice, the true paths and the receiver's estimates.

  Waveform: shown until a report names another.
  True paths: the DD Channel's, in samples. Leave them empty on the air.
  Samples per symbol: the link's, or 1 for the five-block chain.

  reports: from a DD Receiver. It cannot know a delay or Doppler common to all paths, so its estimates are moved together onto the true paths.
  paths: to a DD Channel, and a DD Demodulator. Drag a path to move it, double-click to add one, right-click to remove one. Delays snap to whole symbols unless Shift is down.

file_format: 1
