package history

import (
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

func TestSwapsAreJudgedAsOneRegister(t *testing.T) {
	won := func(at uint64, value string, call, ret int64) Swap {
		return Swap{At: at, Proposed: value, Call: call, Return: ret, Won: true, Result: Version{at + 1, value}}
	}
	lost := func(at uint64, value string, to Version, call, ret int64) Swap {
		return Swap{At: at, Proposed: value, Call: call, Return: ret, Result: to}
	}
	read := func(v Version, call, ret int64) Swap { return Swap{Call: call, Return: ret, Result: v} }
	unanswered := Swap{Proposed: "a", Call: 1, Return: Never}
	a, b, x := Version{1, "a"}, Version{2, "b"}, Version{1, "x"}
	race := []Swap{won(0, "a", 1, 4), lost(0, "x", a, 2, 3), won(1, "b", 5, 6), read(b, 7, 8)}
	for name, c := range map[string]struct {
		swaps []Swap
		want  porcupine.CheckResult
	}{
		"a race":                    {race, porcupine.Ok},
		"an unanswered write lands": {[]Swap{unanswered, read(Version{}, 2, 3), read(a, 4, 5)}, porcupine.Ok},
		"two winners":               {[]Swap{won(0, "a", 1, 4), won(0, "x", 2, 3)}, porcupine.Illegal},
		"two losers":                {[]Swap{lost(0, "a", x, 1, 4), lost(0, "x", a, 2, 3)}, porcupine.Illegal},
		"a stale read":              {[]Swap{won(0, "a", 1, 2), won(1, "b", 3, 4), read(a, 5, 6)}, porcupine.Illegal},
		"an invented value":         {[]Swap{read(a, 1, 2)}, porcupine.Illegal},
		"a loss to nothing":         {[]Swap{lost(0, "a", Version{}, 1, 2)}, porcupine.Illegal},
		"a winner told it lost":     {[]Swap{lost(0, "a", a, 1, 2)}, porcupine.Illegal},
		"no answers":                {[]Swap{unanswered}, porcupine.Unknown},
	} {
		if got, _ := CheckSwaps(c.swaps, time.Minute); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
