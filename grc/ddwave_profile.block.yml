id: ddwave_profile
label: DD Channel Profile
category: '[ddwave]'
flags: [show_id, python]

parameters:
- id: profile
  label: Profile
  dtype: enum
  default: eva
  options: [two-ray, hst-sfn, rayleigh, epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, tdl-a30, tdl-b100, tdl-c300, leo]
  option_labels: [Two-ray, High-speed train (HST-SFN), Flat Rayleigh, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, TDL-A30, TDL-B100, TDL-C300, Low-orbit satellite]
  option_attributes:
    kind: [rays, train, plain, plain, plain, plain, scaled, scaled, scaled, scaled, scaled, plain, plain, plain, orbit]
- id: samp_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: max_doppler
  label: Max Doppler (Hz)
  dtype: real
  default: '1668'
- id: delay_spread
  label: RMS delay spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if profile.kind == 'scaled' else 'all' }
- id: ray_spread
  label: RMS delay spread (s)
  dtype: real
  default: 1e-6
  hide: ${ 'none' if profile.kind == 'rays' else 'all' }
- id: position
  label: Position (m)
  dtype: real
  default: '0'
  hide: ${ 'none' if profile.kind == 'train' else 'all' }
- id: spacing
  label: Head spacing (m)
  dtype: real
  default: '700'
  hide: ${ 'part' if profile.kind == 'train' else 'all' }
- id: track_distance
  label: Distance to track (m)
  dtype: real
  default: '150'
  hide: ${ 'part' if profile.kind == 'train' else 'all' }
- id: altitude
  label: Altitude (m)
  dtype: real
  default: 600e3
  hide: ${ 'none' if profile.kind == 'orbit' else 'all' }
- id: elevation
  label: Elevation (degrees)
  dtype: real
  default: '60'
  hide: ${ 'none' if profile.kind == 'orbit' else 'all' }
- id: lead
  label: Lead (samples)
  dtype: int
  default: '8'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

value: >-
  ${ ddwave.profile(str(profile), samp_rate, max_doppler, seed, lead=lead,
  **(dict(delay_spread=delay_spread) if profile.kind == 'scaled' else
  dict(delay_spread=ray_spread) if profile.kind == 'rays' else
  dict(position=position, spacing=spacing, track_distance=track_distance) if profile.kind == 'train' else
  dict(altitude=altitude, elevation=elevation) if profile.kind == 'orbit' else dict())) }

asserts:
- ${ samp_rate > 0 }
- ${ 0 <= max_doppler <= samp_rate / 2 }
- ${ delay_spread >= 0 and ray_spread >= 0 }
- ${ spacing > 0 and track_distance > 0 }
- ${ lead >= 0 and seed >= 0 }

templates:
  imports: from gnuradio import ddwave
  var_make: |-
    self.${id} = ${id} = ddwave.grc_variable(self.set_${id}, ddwave.profile, {\
    'name': '${profile}', 'samp_rate': ${samp_rate}, 'max_doppler': ${max_doppler}, 'seed': ${seed}, 'lead': ${lead}\
    % if profile.kind == 'scaled':
    , 'delay_spread': ${delay_spread}\
    % elif profile.kind == 'rays':
    , 'delay_spread': ${ray_spread}\
    % elif profile.kind == 'train':
    , 'position': ${position}, 'spacing': ${spacing}, 'track_distance': ${track_distance}\
    % elif profile.kind == 'orbit':
    , 'altitude': ${altitude}, 'elevation': ${elevation}\
    % endif
    })
  callbacks:
  - |-
    ddwave.grc_update(self.set_${id}, lambda: {\
    'name': '${profile}', 'samp_rate': ${samp_rate}, 'max_doppler': ${max_doppler}, 'seed': ${seed}, 'lead': ${lead}\
    % if profile.kind == 'scaled':
    , 'delay_spread': ${delay_spread}\
    % elif profile.kind == 'rays':
    , 'delay_spread': ${ray_spread}\
    % elif profile.kind == 'train':
    , 'position': ${position}, 'spacing': ${spacing}, 'track_distance': ${track_distance}\
    % elif profile.kind == 'orbit':
    , 'altitude': ${altitude}, 'elevation': ${elevation}\
    % endif
    })

documentation: |-
  A variable that holds the paths of a standard channel model, with a total power of 1. Put its ID in the Paths field of DD Channel and of DD Demodulator.

  Max Doppler: speed times carrier over the speed of light; 500 km/h at 3.6 GHz is 1668 Hz.
  RMS delay spread: scales the delays of TDL-A to TDL-E. The paths of Two-ray are twice this apart, at plus and minus Max Doppler.
  Position: how far the train is past one of the radio heads along the track.
  Elevation: of a satellite that passes overhead, from 0 at rise to 180 at set. At 600 km, Max Doppler is 25,220 Hz for each GHz of carrier. DD Channel's Doppler rate makes the Doppler change.
  Lead: samples that are added to every delay. A delay that is not whole is interpolated from 8 samples ahead to 9 behind. A lead of 8 keeps that out of the next block, and the prefix must then be at least the profile's longest delay plus 17.
  Seed: picks the random phases and angles of arrival.

  All but the profile can change while running.

file_format: 1
