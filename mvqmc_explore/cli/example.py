"""mvqmc example: the study files that come with the package."""

from argparse import Namespace

from ..sweeps.study_file import example_names, example_text


def main(options: Namespace) -> int:
    if options.name is None:
        print("\n".join(example_names()))
    else:
        print(example_text(options.name), end="")
    return 0
