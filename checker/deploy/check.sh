#!/usr/bin/env bash
# Builds this machine's archive and tries what it ships, outside the checkout.
set -euo pipefail
cd "$(dirname "$0")/../.."
promtool=${PROMTOOL:-promtool}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$promtool" test rules checker/deploy/alerts_test.yml

go run ./cmd/dist -version test -platforms "$(go env GOHOSTOS)/$(go env GOHOSTARCH)" -out "$work"
cd "$work"
sha256sum --check --strict SHA256SUMS
tar -xzf casanova-test-*.tar.gz --strip-components 1
./casanova version | grep -w test
./casanova check --schedules 50
"$promtool" check rules --lint-fatal docs/deploy/alerts.yml

# systemd-analyze wants the program to exist. It only warns of a setting that it
# cannot read, so any output is a failure.
sed "s|/usr/local/bin/casanova|$PWD/casanova|" docs/deploy/casanova.service >casanova.service
if ! complaints=$(systemd-analyze verify ./casanova.service 2>&1) || [ -n "$complaints" ]; then
  echo "systemd-analyze refuses the unit: $complaints" >&2
  exit 1
fi
echo "the archive, the alert rules and the unit pass"
