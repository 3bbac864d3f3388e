//go:build unix

package cli

import (
	"path/filepath"
	"strings"
	"testing"

	registerapp "casanova/impl/app/register"
	"casanova/spec"
)

func TestAReportOfADirectorySaysWhatTransactionsDo(t *testing.T) {
	for application, label := range map[string]string{
		"register": `r-1 &#34;ann&#34;`, "ledger": "for 50 to ", "records": `r-1 &#34;ann&#34;`,
	} {
		t.Run(application, func(t *testing.T) {
			dir := t.TempDir()
			wallet, validator := filepath.Join(dir, "wallet"), filepath.Join(dir, "net", "v0")
			d := startDevnet(t, filepath.Join(dir, "net"), "--validators=1", "--app", application)
			casanova(t, "", "wallet", "new", wallet).expect(t, exitHolds)
			d.ask(t, 0, map[string][]string{
				"register": {"put", "owner", "ann"},
				"ledger": {"wallet", "pay", filepath.Join(dir, "net", "treasury.wallet"), "--to", wallet,
					"--amount=50"},
				"records": {"records", "put", wallet, "owner", "ann"},
			}[application]...).expect(t, exitHolds)
			casanova(t, "", "report", validator, "-o", "-", "--format", "svg").expect(t, exitHolds, label, ">v0:1<")
			d.terminate(t)
			casanova(t, "", "report", validator, "-o", "-", "--format", "svg").expect(t, exitHolds, label, ">v0:1<")

			export := casanova(t, "", "export", "--dir", validator).expect(t, exitHolds).out
			picture := casanova(t, export, "report", "-", "-o", "-", "--format", "svg").expect(t, exitHolds, ">v0:1<")
			if strings.Contains(picture.out, label) {
				t.Error("an export has the data of its transactions")
			}
		})
	}
	casanova(t, "", "report", t.TempDir(), "-o", "-").expect(t, exitBadInput, "is not a validator's directory")
}

func TestALabelDoesNotGrowWithTheValue(t *testing.T) {
	data, _ := registerapp.Encode("key", []byte(strings.Repeat("é", 10_000)))
	label := labelOf(registerapp.Name, spec.Transaction{Index: "key", Data: data})
	if want := `"` + strings.Repeat("é", labelRunes) + `…"`; label != want {
		t.Errorf("the label is %s", label)
	}
}
