"""Export YOLO weights to ONNX and cache them. Only a child process imports torch, which is slow and large."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from gravicap_app import weights
from gravicap_app.data.errors import InputError
from gravicap_app.track.onnx_runtime import OFFLINE

LONGEST_EXPORT_S = 600  # the export's timeout; it takes under ten seconds on a laptop
EXPORT = (
    "import sys; from ultralytics import YOLO; "
    "YOLO(sys.argv[1]).export(format='onnx', dynamic=True, simplify=False, device='cpu')"
)


def onnx_model(source: Path) -> bytes:
    """The bytes of the ONNX model for a .pt or .onnx file. A .pt is exported once, and cached."""
    try:
        content = source.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the detector {source}: {error.strerror}. Give a YOLO .pt or .onnx.") from None
    if source.suffix.lower() == ".onnx":
        return content
    if not content.startswith(b"PK"):  # torch saves a zip
        raise InputError(f"The detector {source} holds no YOLO weights. Give a YOLO .pt or .onnx file.")
    return weights.converted("yolo", content, ".onnx", lambda: _export(source, content))


def _export(source: Path, content: bytes) -> bytes:
    """The bytes of the ONNX model that ultralytics exports from these weights. InputError if it fails.

    It runs on a copy in a folder of its own: it writes beside its input, and keeps settings.
    """
    folder = Path(tempfile.mkdtemp(prefix="gravicap-yolo-"))
    try:
        (folder / "detector.pt").write_bytes(content)
        done = subprocess.run(
            [sys.executable, "-c", EXPORT, "detector.pt"],
            cwd=folder,
            env={**os.environ, **OFFLINE, "YOLO_CONFIG_DIR": str(folder)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=LONGEST_EXPORT_S,
            check=False,
        )
        if done.returncode == 0:
            return (folder / "detector.onnx").read_bytes()
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = said[-1][:200] if said else f"exit code {done.returncode}"
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = str(error)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    raise InputError(f"Cannot convert {source} to ONNX ({cause}). Give weights that ultralytics can load.")
