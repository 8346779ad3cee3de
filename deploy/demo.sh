#!/usr/bin/env bash
# Builds DriveDeck and runs it against a simulated plant. Arguments go to `drivedeck demo`.
set -euo pipefail
cd "$(dirname "$0")/.."
deploy/build.sh
exec build/drivedeck demo "$@"
