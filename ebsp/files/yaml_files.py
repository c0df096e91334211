"""Read YAML as a tree of text, so that each value keeps its line and its spelling."""

from pathlib import Path

import yaml

from ebsp.core.errors import InputError
from ebsp.files.encodings import guess_code_page, unicode_encoding


def read_yaml_documents(path: Path) -> list[yaml.Node]:
    """The documents that are not empty. YAML's own types would turn stop 025 into 21, and 12:30 into 750."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    content = path.read_bytes()
    text = content.decode(unicode_encoding(content) or guess_code_page(content), errors="replace")
    try:
        documents = yaml.compose_all(text.expandtabs(2).replace("\xa0", " "), yaml.BaseLoader)
        return [root for root in documents if root.value]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
