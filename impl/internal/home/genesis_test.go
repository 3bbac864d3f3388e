package home

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/internal/epoch"
	"casanova/spec"
)

// drawGenesis is sound, with the highest f that its weights allow.
func drawGenesis(t *rapid.T) *Genesis {
	g := &Genesis{
		Format: GenesisFormat, Wire: 2, Network: "n", F: new(int64), MaxBallots: 1,
		BlockInterval: "25ms", Application: "a",
	}
	weight := rapid.Int64Range(1, spec.MaxWeight).Draw(t, "weight")
	for v := range rapid.OneOf(rapid.IntRange(2, 256), rapid.Just(256)).Draw(t, "validators") {
		member := epoch.Member{
			Name: fmt.Sprint("v", v), Weight: weight,
			Key: fmt.Sprintf("ab%062x", v), Address: fmt.Sprint("127.0.0.1:", 1+v),
		}
		g.Validators = append(g.Validators, member)
	}
	*g.F = (weight*int64(len(g.Validators)) - 1) / 3
	return g
}

// drawPair picks two validators, often the last one.
func drawPair(t *rapid.T, g *Genesis) (one, other *epoch.Member) {
	count := len(g.Validators)
	at := count - 1 - rapid.IntRange(0, count-1).Draw(t, "before the end")
	return &g.Validators[at], &g.Validators[(at+rapid.IntRange(1, count-1).Draw(t, "distance"))%count]
}

func oneOf[T any](t *rapid.T, values ...T) T { return rapid.SampledFrom(values).Draw(t, "value") }

// flaws spoil a genesis. Each is listed under a part of the message that it must get.
var flaws = map[string]func(t *rapid.T, g *Genesis, one, other *epoch.Member){
	"both have the key": func(t *rapid.T, _ *Genesis, one, other *epoch.Member) {
		one.Key = oneOf(t, other.Key, strings.ToUpper(other.Key))
	},
	"both have the address":    func(_ *rapid.T, _ *Genesis, one, other *epoch.Member) { one.Address = other.Address },
	"two validators are named": func(_ *rapid.T, _ *Genesis, one, other *epoch.Member) { one.Name = other.Name },
	"hexadecimal": func(t *rapid.T, _ *Genesis, one, _ *epoch.Member) {
		at := rapid.IntRange(0, 63).Draw(t, "digit")
		one.Key = oneOf(t, one.Key[:at], one.Key+"00", one.Key[:at]+"g"+one.Key[at+1:])
	},
	"1 to 64 bytes": func(t *rapid.T, _ *Genesis, one, _ *epoch.Member) {
		one.Name = oneOf(t, strings.Repeat("n", 65), one.Name+string(rapid.Int32Range(0, 0x1f).Draw(t, "control")))
	},
	"host:port": func(t *rapid.T, _ *Genesis, one, _ *epoch.Member) {
		one.Address = "127.0.0.1" + oneOf(t, "", ":", ":0", ":65536", ":-1", ":http", ":1:2")
	},
	"a weight is from": func(t *rapid.T, _ *Genesis, one, _ *epoch.Member) {
		one.Weight = rapid.OneOf(rapid.Int64Max(0), rapid.Int64Min(spec.MaxWeight+1)).Draw(t, "bad weight")
	},
	"N < 3f+1": func(t *rapid.T, g *Genesis, _, _ *epoch.Member) {
		// With the last two, 3f + 1 overflows.
		*g.F = oneOf(t, *g.F+1, math.MaxInt64/3+1, math.MaxInt64)
	},
	"negative": func(t *rapid.T, g *Genesis, _, _ *epoch.Member) { *g.F = rapid.Int64Max(-1).Draw(t, "f") },
	"over the limit of 256": func(_ *rapid.T, g *Genesis, _, _ *epoch.Member) {
		g.Validators = slices.Repeat(g.Validators, 257)[:257]
	},
	"max_ballots": func(t *rapid.T, g *Genesis, _, _ *epoch.Member) {
		g.MaxBallots = rapid.OneOf(rapid.IntMax(0), rapid.IntMin(4097)).Draw(t, "ballots")
	},
	"block interval": func(t *rapid.T, g *Genesis, _, _ *epoch.Member) {
		g.BlockInterval = oneOf(t, "", "25", "-25ms", "999us", "60001ms")
	},
	"has no name":    func(_ *rapid.T, g *Genesis, _, _ *epoch.Member) { g.Network = "" },
	"no application": func(_ *rapid.T, g *Genesis, _, _ *epoch.Member) { g.Application = "" },
}

func TestAFlawAnywhereInAGenesisIsNamed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sound := drawGenesis(t)
		if err := sound.Validate(); err != nil {
			t.Fatal(err)
		}
		for _, want := range slices.Sorted(maps.Keys(flaws)) {
			g := *sound
			g.F, g.Validators = new(*sound.F), slices.Clone(sound.Validators)
			one, other := drawPair(t, &g)
			flaws[want](t, &g, one, other)
			if err := g.Validate(); err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got %v, want %q", err, want)
			}
		}
	})
}

func TestTheNetworkIDCoversEveryValidatorAndTheirOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawGenesis(t)
		id := g.ID()
		one, other := drawPair(t, g)
		first, second, at := *one, *other, rapid.IntRange(0, 31).Draw(t, "byte of the key")
		for number, change := range []func(){
			func() { one.Name += "x" },
			func() { one.Weight ^= 1 << rapid.IntRange(0, 40).Draw(t, "bit") },
			func() { one.Key = one.Key[:62-2*at] + "ff" + one.Key[64-2*at:] },
			func() { one.Key, other.Key = other.Key, one.Key },
			func() { *one, *other = second, first },
		} {
			change()
			if *one != first && g.ID() == id {
				t.Fatalf("change %d to %s keeps the id", number, first.Name)
			}
			*one, *other = first, second
		}
	})
}

func TestAGenesisFileThatIsCutShortIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), GenesisFile)
	rapid.Check(t, func(t *rapid.T) {
		g := drawGenesis(t)
		text, _ := json.Marshal(g)
		os.WriteFile(path, text, 0o600)
		if got, err := ReadGenesis(path); err != nil || got.ID() != g.ID() {
			t.Fatalf("the whole file gives %v", err)
		}
		os.WriteFile(path, text[:len(text)-rapid.IntRange(1, len(text)).Draw(t, "lost")], 0o600)
		if _, err := ReadGenesis(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Fatalf("got %v, want an error that names the file", err)
		}
	})
}
