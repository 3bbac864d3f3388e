package node

import (
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"iter"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/ports"
	"casanova/spec"
)

var record = flag.Bool("record", false, "write the samples of a format version that is not released yet")

func exported(t *testing.T, dir string) (blocks []*spec.Block) {
	t.Helper()
	collect := func(_ spec.Committee, all iter.Seq[*spec.Block]) error { blocks = slices.Collect(all); return nil }
	if err := Export(t.Context(), Options{Dir: dir}, collect); err != nil {
		t.Fatal(err)
	}
	return blocks
}

// latestDirectory may be recorded, since it is not released. Its log and its core's
// store have version 2.
const latestDirectory = "testdata/directory-2"

// Each sample is one validator's directory of a ledger.
func TestADirectoryOfEachVersionOpens(t *testing.T) {
	for sample, rejected := range map[string]int{"testdata/directory-1": 1, latestDirectory: 161} {
		t.Run(sample, func(t *testing.T) { opensWhole(t, sample, rejected) })
	}
}

func opensWhole(t *testing.T, sample string, rejected int) {
	ann := ledger.Account(ed25519.NewKeyFromSeed(make([]byte, 32)).Public().(ed25519.PublicKey))
	if *record && sample == latestDirectory {
		b := newBank(t)
		pay := ledger.Payment{From: ann, To: ann, Amount: 30}
		b.spendTwice(0, pay, ledger.Payment{From: ann, To: ann, Amount: 31})
		b.submit(0, client.ForOutcome, b.sign(ledger.Payment{From: ann, To: ann, Sequence: 1, Amount: 500}))
		// Enough for a block that is stored in parts.
		var overdrafts [][]byte
		for sequence := range uint64(160) {
			overdraft := ledger.Payment{From: ann, To: ann, Sequence: 2 + sequence, Amount: 500}
			overdrafts = append(overdrafts, b.sign(overdraft))
		}
		b.submit(0, client.ForOutcome, overdrafts...)
		b.stop(0)
		os.RemoveAll(sample)
		if err := os.CopyFS(sample, os.DirFS(b.dirs[0])); err != nil {
			t.Fatal(err)
		}
	}
	c := &committee{t: t, dirs: []string{t.TempDir()}, stops: make([]func(), 1)}
	if err := os.CopyFS(c.dirs[0], os.DirFS(sample)); err != nil {
		t.Fatal(err)
	}
	os.Chmod(filepath.Join(c.dirs[0], home.KeyFile), 0o600)
	h, err := home.Read(c.dirs[0])
	if err != nil {
		t.Fatal(err)
	}
	var lease ports.Lease
	defer lease.Release()
	h.Config.Listen, _ = lease.Pick("")
	h.Config.API, _ = lease.Pick("")
	nobody, _ := lease.Pick("")
	h.Config.Peers = map[string]string{"v1": nobody, "v2": nobody, "v3": nobody}
	jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config)
	c.api = []*client.Client{{URL: h.URL(), HTTP: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}}
	for range 2 {
		c.start(0)
		var outcomes []spec.Outcome
		for d := range c.api[0].Decisions(t.Context(), "", false) {
			outcomes = append(outcomes, d.Outcome)
		}
		account, err := c.api[0].Account(t.Context(), ann.String())
		c.stop(0)
		want := slices.Concat([]spec.Outcome{spec.Accepted}, slices.Repeat([]spec.Outcome{spec.Rejected}, rejected))
		if err != nil || len(account.Credits) != 1 || account.Balance+account.Credits[0].Amount != 100 ||
			!slices.Equal(outcomes, want) {
			t.Fatalf("got %+v and %v: %v", account, outcomes, err)
		}
		os.RemoveAll(filepath.Join(h.Path(home.DataDir), "state"))
	}
}

type vector struct {
	Name     string   `json:"name"`
	ID       string   `json:"id"`
	TxIDs    []string `json:"transaction_ids,omitempty"`
	Encoding string   `json:"encoding"`
}

type vectorFile struct {
	Format    string        `json:"format"`
	Secret    string        `json:"secret"`
	Genesis   *home.Genesis `json:"genesis"`
	NetworkID string        `json:"network_id"`
	Blocks    []vector      `json:"blocks"`
	Payment   string        `json:"payment"`
}

func TestTheVectorsAreWhatTheCodeMakes(t *testing.T) {
	checkVectors(t, "../../traces/vectors/wire-1.json", home.OldGenesisFormat, 0)
	checkVectors(t, "../../traces/vectors/wire-2.json", home.GenesisFormat, 2)
}

func checkVectors(t *testing.T, path, genesisFormat string, wire int) {
	const format = "casanova-vectors/1"
	key := ed25519.NewKeyFromSeed([]byte(strings.Repeat("\x01", 32)))
	g := &home.Genesis{
		Format: genesisFormat, Wire: wire, Network: "vectors", F: new(int64),
		MaxBallots: 4096, BlockInterval: "25ms", Application: "register",
		Validators: []epoch.Member{
			{Name: "ann", Weight: 1, Key: hex.EncodeToString(key[32:]), Address: "127.0.0.1:7800"},
		},
	}
	application, _ := newApplication(g, nil)
	codec, account := g.Codec(application), ledger.Account(key[32:])
	txs, _ := codec.Transactions([][]byte{write("owner", "ann"), write("é", "")})
	want := vectorFile{format, hex.EncodeToString(key.Seed()), g, fmt.Sprintf("%x", g.ID()), nil, hex.EncodeToString(
		ledger.Payment{
			From: account, Sequence: 300, Amount: 5,
			Claims: []ledger.Claim{{From: account, Sequence: 7, ID: txs[0].ID}},
		}.Sign(g.ID(), key))}
	seal := func(name string, b *spec.Block) spec.BlockID {
		encoding := codec.Seal(b, key)
		v := vector{Name: name, ID: string(inHex(b.ID)), Encoding: hex.EncodeToString(encoding)}
		for _, tx := range b.Txs {
			v.TxIDs = append(v.TxIDs, string(inHex(tx.ID)))
		}
		want.Blocks = append(want.Blocks, v)
		return b.ID
	}
	first := seal("empty", &spec.Block{})
	second := seal("prev and transactions", &spec.Block{Prev: first, Txs: txs})
	seal("parents and ballots", &spec.Block{
		Prev: second, Parents: []spec.BlockID{first},
		Ballots: []spec.Ballot{{Index: "owner", Round: 300, Tx: txs[0].ID}, {Index: "é", Round: 2}},
	})
	seal("a message", &spec.Block{Prev: second, Messages: []spec.Message{
		{Index: "owner", Kind: spec.Decide, Phase: 1, Tx: txs[0].ID, Evidence: []spec.BlockID{first}},
	}})
	if codec.HasEarlyBlocks() {
		seal("early", &spec.Block{Prev: second, Early: true})
	}
	var got vectorFile
	if err := jsonfile.Read(path, format, &got); err != nil || !cmp.Equal(got, want) {
		t.Fatal(err, cmp.Diff(got, want))
	}
}

func TestTheNetworkIDCoversAllButAddressesAndPace(t *testing.T) {
	id := func(change func(*home.Genesis)) string {
		g := &home.Genesis{
			F: new(int64), Settings: json.RawMessage(`{"a":9007199254740993,"b":2}`),
			Validators: []epoch.Member{{Key: "00"}},
		}
		change(g)
		return fmt.Sprintf("%x", g.ID())
	}
	ids := map[string]bool{id(func(*home.Genesis) {}): true}
	if !ids[id(func(g *home.Genesis) {
		g.BlockInterval, g.Validators[0].Address = "1s", "elsewhere:1"
		g.Settings = json.RawMessage("{\"b\": 2,\r\n \"a\": 9007199254740993}")
	})] {
		t.Error("moving a validator or reformatting the file makes another network")
	}
	for at, change := range []func(*home.Genesis){
		func(g *home.Genesis) { g.Network = "x" }, func(g *home.Genesis) { g.Protocol = spec.Attest },
		func(g *home.Genesis) { *g.F = 1 },
		func(g *home.Genesis) { g.MaxBallots = 1 }, func(g *home.Genesis) { g.Application = "x" },
		func(g *home.Genesis) { g.Settings = json.RawMessage(`{"a":9007199254740992,"b":2}`) },
		func(g *home.Genesis) { g.Validators[0].Name = "x" }, func(g *home.Genesis) { g.Validators[0].Weight = 2 },
		func(g *home.Genesis) { g.Validators[0].Key = "01" }, func(g *home.Genesis) { g.Wire = 2 },
	} {
		ids[id(change)] = true
		if len(ids) != at+2 {
			t.Fatalf("change %d keeps the id", at)
		}
	}
}

func TestAGenesisFileLeavesNoNumberToADefault(t *testing.T) {
	sample, _ := os.ReadFile("testdata/directory-1/" + home.GenesisFile)
	lines := map[string]string{`"f"`: `"f": 1,`, "max_ballots": `"max_ballots": 4096,`, "weight": `"weight": 1,`}
	for field, line := range lines {
		path := filepath.Join(t.TempDir(), home.GenesisFile)
		os.WriteFile(path, []byte(strings.Replace(string(sample), line, "", 1)), 0o644)
		if _, err := home.ReadGenesis(path); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("without %s: %v", field, err)
		}
	}
}

func FuzzGenesis(f *testing.F) {
	sample, _ := os.ReadFile("testdata/directory-1/" + home.GenesisFile)
	f.Add(sample)
	f.Fuzz(func(t *testing.T, data []byte) {
		var g, again home.Genesis
		if jsonfile.Parse(data, home.GenesisFormat, &g, home.OldGenesisFormat) != nil || g.Validate() != nil {
			return
		}
		newApplication(&g, nil)
		rewritten, _ := json.MarshalIndent(&g, "", " ")
		err := jsonfile.Parse(rewritten, home.GenesisFormat, &again, home.OldGenesisFormat)
		if err != nil || again.ID() != g.ID() {
			t.Fatalf("rewriting the file changes the network: %v", err)
		}
	})
}
