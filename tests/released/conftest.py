"""The notebooks in here are stored files, which nbval must not run."""

collect_ignore_glob = ["*.ipynb"]
