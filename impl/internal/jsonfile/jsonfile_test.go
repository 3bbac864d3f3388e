package jsonfile

import (
	"strings"
	"testing"
)

func TestCommonSlipsAreNamed(t *testing.T) {
	for text, cause := range map[string]string{
		" \n":                             "it is empty",
		`{"format": "x",` + "\n}":         "line 1: no comma may follow the last item",
		"{\n// mine\n" + `"format": "x"}`: "line 2: JSON has no comments",
		`{"format": "x", "f": 1.0}`:       "without a point or an exponent, not 1.0",
		`{"format": "x", "f": "1"}`:       "without quotes",
		"{\x00}\x00":                      "UTF-16 without a byte-order mark",
	} {
		var value struct {
			Format string `json:"format"`
			F      *int64 `json:"f"`
		}
		if err := Parse([]byte(text), "x", &value); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}
