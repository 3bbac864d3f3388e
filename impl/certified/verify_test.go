package certified

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"flag"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/impl/client"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/spec"
)

var record = flag.Bool("record", false, "write the vectors of a new format")

type vectorFile struct {
	Format  string        `json:"format"`
	Genesis *home.Genesis `json:"genesis"`
	Cases   []vector      `json:"cases"`
}

type vector struct {
	Name string `json:"name"`
	// Verdict is true, false or malformed.
	Verdict     string              `json:"verdict"`
	SignedText  string              `json:"signed_text,omitzero"`
	Certificate *client.Certificate `json:"certificate"`
}

func verdictOf(err error) string {
	switch {
	case err == nil:
		return "true"
	case errors.Is(err, ErrFalse):
		return "false"
	}
	return "malformed"
}

func vectors(t testing.TB) vectorFile {
	n, other := newNetwork(t, "vectors"), newNetwork(t, "another")
	file := vectorFile{Format: "casanova-certificate-vectors/1", Genesis: n.genesis}
	add := func(verdict, name string, c *client.Certificate, edits ...func(*client.Certificate)) {
		v := vector{Name: name, Verdict: verdict, Certificate: c}
		for _, edit := range edits {
			edit(c)
		}
		if verdict == "true" {
			v.SignedText = hex.EncodeToString(n.signedText(c))
		}
		file.Cases = append(file.Cases, v)
	}
	ann := func(number int, signers ...int) *client.Certificate {
		return n.certificate(number, "owner", "ann", epoch.Nonce{}, signers...)
	}
	none := func() *client.Certificate { return n.certificate(0, "owner", "", epoch.Nonce{7}, 4) }
	bob := n.certificate(0, "owner", "bob", epoch.Nonce{})
	type c = client.Certificate
	add("true", "a winner", ann(0, 0, 1, 2))
	add("true", "no winner, signed by one who weighs more than f", none())
	add("true", "a later epoch", ann(1, 9))
	add("false", "signers who weigh exactly f", ann(0, 0, 1))
	add("false", "a repeated signer", ann(0, 0, 1, 1))
	add("false", "a signer of another epoch", ann(1, 4))
	add("false", "one signature under another name", ann(0, 0), func(c *c) { c.Signatures[0].Validator = "v4" })
	add("false", "another network", other.certificate(0, "owner", "ann", epoch.Nonce{}, 4))
	add("false", "another network, relabelled", other.certificate(0, "owner", "", epoch.Nonce{}, 4),
		func(c *c) { c.Network, c.EpochID = bob.Network, bob.EpochID })
	add("false", "another index", ann(0, 4), func(c *c) { c.Index = "other" })
	add("false", "another winner", ann(0, 4), func(c *c) { c.Winner, c.Data = bob.Winner, bob.Data })
	add("false", "other data", ann(0, 4), func(c *c) { c.Data = bob.Data })
	add("false", "another outcome", ann(0, 4), func(c *c) { c.Outcome = spec.Rejected })
	add("false", "another nonce", none(), func(c *c) { c.Nonce = strings.Repeat("0", 64) })
	add("false", "another epoch", ann(0, 4), func(c *c) { c.Epoch = 1 })
	add("false", "another cut", ann(1, 9), func(c *c) { c.Ends[0].Cut = strings.Repeat("0", 64) })
	add("malformed", "a winner and a nonce", ann(0, 4), func(c *c) { c.Nonce = strings.Repeat("0", 64) })
	add("malformed", "data without a winner", none(), func(c *c) { c.Data = bob.Data })
	add("malformed", "a pending outcome", ann(0, 4), func(c *c) { c.Outcome = spec.Pending })
	add("malformed", "a negative epoch", ann(0, 4), func(c *c) { c.Epoch = -1 })
	add("malformed", "a short signature", ann(0, 4), func(c *c) { c.Signatures[0].Signature = "00" })
	return file
}

func TestTheVectorsHaveTheirVerdicts(t *testing.T) {
	const path = "../../traces/vectors/certificate-1.json"
	want := vectors(t)
	if *record {
		must(t, jsonfile.Create(path, 0o644, want))
	}
	var got vectorFile
	must(t, jsonfile.Read(path, want.Format, &got))
	if diff := cmp.Diff(got.Cases, want.Cases); diff != "" {
		t.Fatal(diff)
	}
	trust := trustIn(t, got.Genesis)
	for _, v := range got.Cases {
		if err := trust.Verify(v.Certificate); verdictOf(err) != v.Verdict {
			t.Errorf("%s: got %v, want %s", v.Name, err, v.Verdict)
		}
	}
}

// holdsOnlyIfUnchanged fails if an edited file holds, and says something else than the original.
func holdsOnlyIfUnchanged(t *testing.T, trust *Trust, text []byte, originals ...*client.Certificate) {
	c, err := Parse(text)
	if err != nil || trust.Verify(c) != nil {
		return
	}
	got, _ := decode(c)
	for _, original := range originals {
		want, _ := decode(original)
		if got.statement == want.statement && string(c.Data) == string(original.Data) &&
			reflect.DeepEqual(got.ends, want.ends) {
			return
		}
	}
	t.Fatalf("this holds: %s", text)
}

func TestNoEditOfOneByteChangesWhatIsProved(t *testing.T) {
	n := newNetwork(t, "edits")
	originals := []*client.Certificate{
		n.certificate(0, "owner", "", epoch.Nonce{7}, 4), n.certificate(1, "owner", "ann", epoch.Nonce{}, 9),
	}
	for _, original := range originals {
		must(t, n.trust.Verify(original))
		text, _ := json.Marshal(original)
		for at := range text {
			text[at] ^= 1
			holdsOnlyIfUnchanged(t, n.trust, text, original)
			text[at] ^= 1
		}
	}
}

func TestALaterTrustedEpochRefusesEarlierSigners(t *testing.T) {
	n := newNetwork(t, "stale")
	n.trust.root = n.epochs[1]
	old := n.certificate(0, "owner", "ann", epoch.Nonce{}, 4)
	if err := n.trust.Verify(old); !errors.Is(err, ErrFalse) || !strings.Contains(err.Error(), "stale") {
		t.Error(err)
	}
	current := n.certificate(1, "owner", "ann", epoch.Nonce{}, 9)
	must(t, n.trust.Verify(current))
	current.Ends = nil
	must(t, n.trust.Verify(current))
}

func FuzzCertificate(f *testing.F) {
	file := vectors(f)
	var originals []*client.Certificate
	for _, v := range file.Cases {
		text, _ := json.Marshal(v.Certificate)
		f.Add(text)
		if v.Verdict == "true" {
			originals = append(originals, v.Certificate)
		}
	}
	trust := trustIn(f, file.Genesis)
	f.Fuzz(func(t *testing.T, text []byte) { holdsOnlyIfUnchanged(t, trust, text, originals...) })
}
