//go:build unix

package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"casanova/impl/version"
)

func TestKeysAndValuesAreShownAsText(t *testing.T) {
	d := startDevnet(t, t.TempDir(), "--validators", "1")
	d.ask(t, 0, "put", "locks/b", "é\x1b[2J\n\u202e").expect(t, exitHolds)
	d.ask(t, 0, "put", "owner", "ann").expect(t, exitHolds)
	d.ask(t, 0, "put", "locks/a", "bob").expect(t, exitHolds)
	d.ask(t, 0, "watch", "--no-follow", "--readable").
		expect(t, exitHolds, `"locks/b" = "é\x1b[2J\n\u202e"`, `"owner" = "ann"`)
	d.ask(t, 0, "status").expect(t, exitHolds, "version "+version.String())
	all := d.ask(t, 0, "keys").expect(t, exitHolds)
	first := d.ask(t, 0, "keys", "--prefix", "locks/", "--limit", "1").expect(t, exitHolds, "--after ")
	_, cursor, _ := strings.Cut(strings.TrimSpace(first.err), "--after ")
	rest := d.ask(t, 0, "keys", "--prefix", "locks/", "--after", cursor).expect(t, exitHolds)
	if all.out != "locks/b\nowner\nlocks/a\n" || first.out != "locks/b\n" || rest.out != "locks/a\n" || rest.err != "" {
		t.Errorf("%+v, %+v, %+v", all, first, rest)
	}
}

func TestPaymentsAreShownAsText(t *testing.T) {
	dir := t.TempDir()
	d := startDevnet(t, dir, "--app", "ledger", "--validators", "1")
	treasury := filepath.Join(dir, treasuryFile)
	d.ask(t, 0, "wallet", "pay", treasury, "--to", treasury, "--amount", "50", "--sequence", "0").expect(t, exitHolds)
	d.ask(t, 0, "watch", "--no-follow", "--readable").
		expect(t, exitHolds, "payment 0 of cas_", ", 50 to cas_", ": accepted")
	d.ask(t, 0, "keys").expect(t, exitBadInput, "runs ledger")
}
