#!/bin/sh
# Place, deliver and decode two real files, and set the measured rate beside the theory's.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

show() {
    printf '\n$ %s\n' "$1"
    eval "$1"
}

# Real bytes that every installation has: the largest files of two of its libraries.
python - <<'PYTHON'
from importlib.metadata import files
for package, name in (("numpy", "a.bin"), ("highspy", "b.bin")):
    largest = max((file.locate() for file in files(package)), key=lambda path: path.stat().st_size if path.exists() else 0)
    with open(largest, "rb") as source, open(name, "wb") as copy:
        copy.write(source.read(3_000_000))
PYTHON

show 'caching optimize -K 4 -p 0.8 -M 3/4 --format json | caching place a.bin b.bin --plan - -o store --format table'
show 'caching deliver store -d 1,1,1,2 -o message'
show 'caching decode store/user-1.cache message | cmp - a.bin && echo "user 1 has a.bin"'
show 'caching decode store/user-4.cache message | cmp - b.bin && echo "user 4 has b.bin"'
show 'wc -c a.bin b.bin message'
printf '\nEvery demand and every user: the predicted rate, the measured one, and the converse.\n'
show 'caching simulate a.bin b.bin -K 4 -p 0.8 -M 3/4 --format table'
