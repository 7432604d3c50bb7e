include: "workflow/Snakefile"


# An included file's default target does not carry over.
rule default:
    input:
        rules.all.input,
