import base64
import json
import subprocess
import sys
from pathlib import Path

import pytest

from hookwright.webhook import VerificationError, verify

VECTORS = json.loads((Path(__file__).parents[2] / "signature-vectors.json").read_bytes())


def passes(vector, **options):
    body, headers = base64.b64decode(vector["body_base64"]), options.pop("headers", vector["headers"])
    try:
        verify(body, headers, vector["secret"], tolerance=vector["tolerance_seconds"], now=vector["now"], **options)
    except VerificationError:
        return False
    return True


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])
def test_vector(vector):
    assert passes(vector) == vector["valid"]


def test_a_named_header_is_the_only_one_read():
    vector = next(vector for vector in VECTORS if vector["name"] == "both headers")
    assert not passes(vector, header="X-Mine")
    assert passes(vector, header="X-Mine", headers={"X-MINE": vector["headers"]["hookwright-signature"]})


def test_it_does_not_load_the_client():
    code = "import sys, hookwright.webhook; assert not {'connectrpc', 'protobuf'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
