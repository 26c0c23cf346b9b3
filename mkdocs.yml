site_name: vitalflow
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # the site loads nothing from other hosts
  prev_next_buttons_location: none
extra_css: [site.css]
markdown_extensions: [toc: {permalink: true}]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Getting started:
      - first-reading.md
      - signal-path.md
      - python.md
      - gui.md
      - troubleshooting.md
  - Radars and files:
      - devices.md
      - devices/live.md
      - devices/ti-usb.md
      - devices/xwrl6432.md
      - devices/dca1000.md
      - devices/ti-files.md
      - devices/infineon.md
      - devices/acconeer.md
      - devices/seeed.md
      - devices/xethru.md
      - devices/cw-modules.md
      - devices/tables.md
      - devices/lab-files.md
      - recording.md
      - simulator.md
  - Results:
      - events.md
      - evaluation.md
      - accuracy.md
      - batch.md
  - How vitals works:
      - vitals/presence.md
      - vitals/breathing.md
      - vitals/heart.md
      - vitals/multi.md
  - Published methods:
      - methods.md
      - methods/cw-occupancy.md
      - methods/cw-presence-svm.md
      - methods/cw-respiration.md
      - methods/fmcw-sleep.md
      - methods/fmcw-vme-music.md
  - Building your own:
      - flowgraphs.md
      - editor.md
      - writing-blocks.md
      - network.md
      - hosts.md
  - Reference:
      - blocks.md
      - python-reference.md
      - performance.md
      - limits.md
      - architecture.md
