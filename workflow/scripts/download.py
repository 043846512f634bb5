from _job import logged

from mcsurv.files.download import download

with logged(snakemake):
    download(path=snakemake.output.file, **snakemake.params)
