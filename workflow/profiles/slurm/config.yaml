# snakemake --profile workflow/profiles/slurm
# Each job asks for the threads, memory and time that its shard is estimated to need.
executor: slurm
jobs: 100
# A retry asks for more memory and time, and carries on from the stored runs.
retries: 2
# Shared file systems can be slow to show another node's files.
latency-wait: 60
# This works with or without Slurm's accounting.
slurm-status-command: squeue

# Most sites need these:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
