// Package tlc checks the TLA+ specification with TLC, and has TLC judge
// recorded runs. Its tests tie the specification to the model and the core.
package tlc

import (
	"cmp"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"casanova/tla"
)

// Outcome is what TLC makes of a configuration or a log.
type Outcome string

// Inconclusive is never expected: TLC did not finish.
const (
	Holds        Outcome = "holds"
	Violated     Outcome = "violated"
	Inconclusive Outcome = "inconclusive"
)

// Config is a file tla/NAME.cfg. The comment that opens it supplies the rest.
type Config struct {
	Name, About string
	// Deep is set for those that take minutes.
	Deep     bool
	Expected Outcome
	// Property is the one that must be violated, if one must.
	Property string

	module, text string
}

var configHeader = regexp.MustCompile(`^((?:\\\* .+\n)+)\\\*\n` +
	`\\\* module: (\w+)\n\\\* expect: (?:holds|violated (\w+))\n\\\* tier: (quick|deep)\n`)

func parseConfig(name, text string) (Config, error) {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	header := configHeader.FindStringSubmatch(text)
	if header == nil {
		return Config{}, fmt.Errorf("%s.cfg must open with a description, and lines for module, expect and tier", name)
	}
	c := Config{
		Name: name, About: strings.Join(strings.Fields(strings.ReplaceAll(header[1], `\*`, "")), " "),
		Deep: header[4] == "deep", Expected: Holds, Property: header[3], module: header[2], text: text,
	}
	if c.Property != "" {
		c.Expected = Violated
	}
	return c, nil
}

// Configs returns the quick tier and then the deep one. In each, those that
// hold come first.
func Configs() []Config {
	files, _ := fs.Glob(tla.Files, "*.cfg")
	var quick, deep []Config
	for _, file := range files {
		text, _ := tla.Files.ReadFile(file)
		switch c, err := parseConfig(strings.TrimSuffix(file, ".cfg"), string(text)); {
		case err != nil:
			panic(err)
		case c.Deep:
			deep = append(deep, c)
		default:
			quick = append(quick, c)
		}
	}
	for _, tier := range [][]Config{quick, deep} {
		slices.SortFunc(tier, func(a, b Config) int {
			return cmp.Or(cmp.Compare(a.Expected, b.Expected), cmp.Compare(a.Name, b.Name))
		})
	}
	return append(quick, deep...)
}

// Select returns the named configurations. With no names it returns the quick
// tier, and the deep one too if asked.
func Select(names []string, deep bool) ([]Config, error) {
	all := Configs()
	if len(names) == 0 {
		return slices.DeleteFunc(all, func(c Config) bool { return c.Deep && !deep }), nil
	}
	var selected []Config
	for _, name := range names {
		at := slices.IndexFunc(all, func(c Config) bool { return c.Name == name })
		if at < 0 {
			return nil, fmt.Errorf("there is no configuration %q; casanova tlc --list shows them", name)
		}
		if !slices.Contains(selected, all[at]) {
			selected = append(selected, all[at])
		}
	}
	return selected, nil
}
