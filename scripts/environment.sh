# Shared by run and test. Set PYTHON to choose the interpreter.
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=$ROOT/.venv

# install_into_venv EXTRAS [PIP_OPTION...]: does nothing if they are installed and pyproject.toml has not changed since.
install_into_venv() {
    local python=${PYTHON:-python3} stamp=$VENV/installed$1
    cmp -s "$ROOT/pyproject.toml" "$stamp" && return
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "phonokit needs Python 3.11 or later. Install it, and set PYTHON to its path." >&2
        exit 1
    fi
    echo "Installing phonokit$1 into $VENV" >&2
    [ -x "$VENV/bin/pip" ] || "$python" -m venv "$VENV" >&2
    "$VENV/bin/pip" install --quiet "${@:2}" --editable "$ROOT$1" >&2
    cp "$ROOT/pyproject.toml" "$stamp"
}
