# snakemake --profile workflow/profiles/slurm
# Each job asks for the threads, memory and time that its shard is estimated to need.
executor: slurm
jobs: 100
# A retry asks for more memory and time, and carries on from the stored runs.
retries: 2
# Shared file systems can be slow to show another node's files.
latency-wait: 60
# `squeue` forgets a job minutes after its end, and Snakemake would then wait for it for ever.
# So this takes `sacct`, unless the site keeps no accounts.
__use_yte__: true
__definitions__: [from subprocess import getstatusoutput]
slurm-status-command: ?"squeue" if getstatusoutput("sacct --noheader")[0] else "sacct"

# Most sites need these:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
