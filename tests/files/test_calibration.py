import json

import cirq
import pytest
from cirq_google import engine

from qvcompile import QVCompileError
from qvcompile.files.hardware.calibration import load_calibration


@pytest.mark.parametrize("processor", ["rainbow", "willow_pink"])
@pytest.mark.parametrize(
    "bundled", [engine.load_median_device_calibration, engine.load_device_noise_properties]
)
def test_what_cirq_writes_is_read(tmp_path, bundled, processor):
    cirq.to_json(original := bundled(processor), tmp_path / "mine.json")
    found = load_calibration(tmp_path / "mine.json")
    assert type(found) is type(original)
    assert json.loads(cirq.to_json(found)) == json.loads(cirq.to_json(original))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"cirq_type": "Circuit", "moments": []}, "is not a cirq_google.Calibration"),
        ({"cirq_type": "Calibration", "metrics": {"cirq_type": "sympy.Symbol"}}, "sympy.Symbol"),
        ({"cirq_type": "Calibration", "metrics": 3}, "is not a cirq_google.Calibration"),
    ],
)
def test_no_other_type_is_built(tmp_path, document, cause):
    (tmp_path / "other.json").write_text(json.dumps(document))
    with pytest.raises(QVCompileError, match=cause):
        load_calibration(tmp_path / "other.json")
