"""All that the Snakemake rules in `workflow/` compute. The rules themselves only wire it up.

`startup` reads the config when Snakemake parses the workflow, and returns a `JobGraph`. That says
which jobs there are and what each waits for. `resources` says what a job asks a cluster for,
`markers` names the files by which Snakemake follows the jobs, and `jobs` does their work.

Snakemake parses the workflow again for every cluster job, so importing these modules must load
nothing heavier than NumPy.
"""
