package value

import "testing"

func TestParse(t *testing.T) {
	for source, want := range map[string]Value{
		"-1":                           Int(-1),
		`"a \"b\""`:                    Str(`a "b"`),
		"{3, 1,\n 3}":                  Set(Int(1), Int(3)),
		"-1..1":                        Set(Int(-1), Int(0), Int(1)),
		"<< <<>>, {} >>":               Seq(Seq(), Set()),
		"(2 :> TRUE @@ 1 :> FALSE)":    Seq(Bool(false), Bool(true)),
		"( 0 :> {} @@\n  2 :> {v1} )":  Func(map[int]Value{0: Set(), 2: Set(Str("v1"))}),
		"[tx |-> 2, round |-> <<-1>>]": Record(Fields{"round": Seq(Int(-1)), "tx": Int(2)}),
	} {
		for _, text := range []string{source, want.String()} {
			if got, err := Parse(text); err != nil || !got.Equal(want) || got.String() != want.String() {
				t.Errorf("%s is read as %s: %v", text, got, err)
			}
		}
	}
}

func TestDifferentValuesDiffer(t *testing.T) {
	values := []Value{
		Int(0), Int(1), Str("1"), Str("TRUE"), Bool(true), Bool(false), Set(), Seq(), Set(Int(1)), Seq(Int(1)),
		Seq(Int(2)), Func(map[int]Value{0: Int(1)}), Record(Fields{"a": Int(1)}), Record(Fields{"b": Int(1)}),
	}
	for i, a := range values {
		for j, b := range values {
			if a.Equal(b) != (i == j) || (a.String() == b.String()) != (i == j) {
				t.Errorf("%s and %s", a, b)
			}
		}
	}
}

func TestParseRefusesBrokenValues(t *testing.T) {
	for _, source := range []string{"", "{1,", "<<1>", "[a 1]", "(1 :> )", `"open`, "1 2", "1..x", "{,}"} {
		if v, err := Parse(source); err == nil {
			t.Errorf("%q is read as %s", source, v)
		}
	}
}

func TestParseState(t *testing.T) {
	for source, want := range map[string]Fields{
		"/\\ a = 1\n/\\ b = {2}\n": {"a": Int(1), "b": Set(Int(2))},
		"a = 1":                    {"a": Int(1)},
		"\n":                       {},
	} {
		if got, err := ParseState(source); err != nil || !Record(got).Equal(Record(want)) {
			t.Errorf("%q is read as %v: %v", source, got, err)
		}
	}
}
