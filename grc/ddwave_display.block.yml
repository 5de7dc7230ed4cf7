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
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_waveform(${waveform}))"
  - "ddwave.grc_set('${id}', lambda: self.${id}.set_paths(${paths}))"

documentation: |-
  Shows how well a waveform matches a channel. It draws the true paths and the receiver's estimates by delay and Doppler, over the waveform's lattice. The lattice is the pattern of points on which paths cause no interference between symbols. Discs are true paths, and rings are estimates.

  Waveform: the one to show until a report names another.
  True paths: the DD Channel's, in samples. Leave them empty on the air.
  Samples per symbol: the DD Link's or the DD Framer's, or 1 if the flowgraph has neither.
  Delay span: the largest delay on show.
  Doppler span: the largest Doppler on show, to either side. One bin is the subcarrier spacing, which is the symbol rate over n.

  reports: connect a DD Receiver or a DD Synchronizer. A receiver cannot know a delay or Doppler that all paths share, so the plot shifts its estimates to line up with the true paths.
  paths: connect a DD Channel, and a DD Demodulator that is told the paths. Drag a path to move it, double-click to add one, and right-click to remove one. The handle beside a path, or the mouse wheel, sets its strength. Delays snap to whole symbols unless Shift is down.

file_format: 1
