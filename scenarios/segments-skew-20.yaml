description: DPS against Pop and Random on 20 files, as demand grows more skewed
extends: segments-skew

catalog: {contents: 20}
