# shellcheck shell=bash disable=SC2034,SC2089,SC2090
# Sourced by the other scripts: moves to the project's root and finds what scripts/setup installed.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
root=$PWD
mkdir -p "${CARGO_TARGET_DIR:=target}"
# One absolute folder, so that the Python crate shares the workspace's build of HiGHS.
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)
export CARGO_TARGET_DIR
tools=$CARGO_TARGET_DIR/tools
venv=$CARGO_TARGET_DIR/venv
levelcut=$CARGO_TARGET_DIR/release/levelcut

find_tools() {
    local folder
    for folder in "${CARGO_HOME:-$HOME/.cargo}/bin" "$tools/cmake/cmake/data/bin"; do
        if [ -d "$folder" ] && [[ ":$PATH:" != *":$folder:"* ]]; then
            PATH=$folder:$PATH
        fi
    done
    if [ -d "$tools/libclang/clang/native" ]; then
        export LIBCLANG_PATH=$tools/libclang/clang/native
        # PyPI's libclang comes without stddef.h and its like, so it borrows the C compiler's.
        BINDGEN_EXTRA_CLANG_ARGS="-isystem '$(cc -print-file-name=include)'"
        export BINDGEN_EXTRA_CLANG_ARGS
    fi
}
find_tools
