# Sourced by ./run and ./test, which set $root. `prepare EXTRAS` makes the virtual environment
# $venv and installs the checkout in it, unless that was done since the build's inputs changed.
venv=${CORRBIN_VENV:-$root/.venv}

prepare() {
    stamp=$venv/corrbin-$1.stamp
    if [ -f "$stamp" ] && [ -z "$(cd "$root" && find corrbin setup.py pyproject.toml \
        \( -name '*.pyx' -o -name '*.pxd' -o -name '*.h' -o -name setup.py -o -name '*.toml' \) \
        -newer "$stamp")" ] && [ -n "$(find "$root/corrbin" -name '_reprod*.so')" ]; then
        return
    fi
    echo "Building corrbin in $venv; the first time takes a few minutes." >&2
    if ! { [ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"; } >&2 ||
        ! "$venv/bin/python" -m pip install --quiet --no-compile --editable "${root}[$1]" >&2; then
        echo "Set-up failed. It needs Python 3.11 or later with venv and its headers, and a C" \
            "compiler. On Debian: apt install python3-venv python3-dev gcc" >&2
        exit 1
    fi
    touch "$stamp"
}
