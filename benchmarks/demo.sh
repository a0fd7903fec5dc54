#!/bin/sh
# Place, deliver and decode real files: the paper's example, and then a fleet.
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

# The fleet's library: 30 stretches of those bytes, of unequal lengths.
import os
os.mkdir("films")
with open("a.bin", "rb") as source:
    data = source.read()
for number in range(1, 31):
    with open(f"films/film-{number}", "wb") as film:
        film.write(data[number * 50_000 :][: 600_000 + number % 7 * 40_000])
PYTHON

printf 'The example of the paper: four users and two files.\n'
show 'caching optimize -K 4 -p 0.8 -M 3/4 --format json | caching place a.bin b.bin --plan - -o store --format table'
show 'caching deliver store -d 1,1,1,2 -o message'
show 'caching decode store/user-1.cache message | cmp - a.bin && echo "user 1 has a.bin"'
show 'caching decode store/user-4.cache message | cmp - b.bin && echo "user 4 has b.bin"'
show 'wc -c a.bin b.bin message'
printf '\nEvery demand and every user: the predicted rate, the measured one, and the converse.\n'
show 'caching simulate a.bin b.bin -K 4 -p 0.8 -M 3/4 --format table'

printf '\nA fleet: 40 users and 30 files.\n'
show 'caching place films -K 40 -p zipf:1 -M 20% -o fleet --format table'
show '(seq 30; seq 8; echo -; echo -) > tonight.txt'
show 'caching deliver fleet -d @tonight.txt -o tonight'
show 'caching decode fleet/user-17.cache tonight | cmp - films/film-17 && echo "user 17 has film-17"'
show 'wc -c tonight; cat films/* | wc -c'
printf '\nThe expected rate, beside ordinary caching with multicast and without.\n'
show 'caching rate films -K 40 -p zipf:1 -M 20% --scheme arrays --scheme separate --scheme unicast --columns scheme,rate,rate_bytes --format table'
