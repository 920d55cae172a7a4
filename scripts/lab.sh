#!/bin/sh
# Runs the laboratory into results/lab/, or into the folder given. The commands are the `sh` blocks
# of the tutorial, so the two cannot differ. simq must be on PATH; `make lab` sees to that.
set -eu

root=$(CDPATH='' cd "$(dirname "$0")/.." && pwd)
folder=${1:-$root/results/lab}
finished="The laboratory is done; its output is in $folder/transcript.txt"
mkdir -p -- "$folder"
CDPATH='' cd -- "$folder"

# The headings go along, as comments.
sed -n -e '/^##/{x;p;x;p;}' -e '/^```sh$/,/^```$/{/^```/!p;}' "$root/docs/tutorial.md" >steps.sh

{ sh -ev steps.sh 2>&1 && printf '\n%s\n' "$finished"; } | tee transcript.txt
# A pipe's status is that of its last command, so the transcript must tell how the steps ended.
[ "$(tail -n 1 transcript.txt)" = "$finished" ]
