description: The study of DPS on 20 files, calibrated
extends: paper-segments

catalog: {contents: 20}
