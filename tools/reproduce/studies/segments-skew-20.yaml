description: DPS against Pop and Random on 20 files, as demand grows more skewed
extends: segments-skew.yaml

catalog: {contents: 20}
