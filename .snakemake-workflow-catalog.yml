usage:
  mandatory-flags:
    desc: >-
      No flag is needed beyond --cores. Install the kinetic-sweep package from this repository
      into Snakemake's environment first.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
