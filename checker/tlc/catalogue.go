// Package tlc checks the TLA+ specification with the model checker TLC, and has TLC judge
// recorded runs. Its tests tie the specification to the model and the core.
//
// A [Source] is a copy of the specification. [Runner.Check] runs one of its configurations, and the
// story files put a counterexample into words. [Runner.Validate] judges a [Log], which is a trace or a
// DAG file translated into TLA+ values (log.go). It either takes the log through the protocol's handlers
// (validate.go) or, for a DAG file of the protocol casanova, judges it index by index (validate_dag.go).
package tlc

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Outcome is what TLC makes of a configuration or a log.
type Outcome string

// The outcomes. Inconclusive means that TLC gave no verdict, and no configuration expects it.
const (
	Holds        Outcome = "holds"
	Violated     Outcome = "violated"
	Inconclusive Outcome = "inconclusive"
)

// Config is a TLC configuration, from a file NAME.cfg. The other exported fields come from the comment that opens it.
type Config struct {
	Name, About string
	// Deep is set for those that take minutes.
	Deep     bool
	Expected Outcome
	// Property is the one that must be violated, if one must.
	Property string

	source *Source
	// module is the one to check. text is the file without its comments,
	// so that any keyword in it is one that TLC reads.
	module, text string
}

// Source is the copy of the specification that the configuration runs on.
func (c Config) Source() *Source { return c.source }

var (
	headerField = regexp.MustCompile(`^(module|expect|tier):\s*(.*)$`)
	expectation = regexp.MustCompile(`^(?:holds|violated\s+(\w+))$`)
	// A string may hold what looks like a comment.
	stringOrComment = regexp.MustCompile(`"[^"\n]*"|\\\*.*|(?s:\(\*.*?\*\))`)
	sectionKeyword  = regexp.MustCompile(`^(?:INVARIANTS?|PROPERTY|PROPERTIES|CONSTANTS?|(?:ACTION_)?CONSTRAINTS?|` +
		`SPECIFICATION|INIT|NEXT|VIEW|SYMMETRY|CHECK_DEADLOCK|ALIAS|POSTCONDITION)$`)
)

// parseConfig takes a name or a path. Without a header, a configuration is for
// the module of its own name, is in the quick tier, and must hold.
func (s *Source) parseConfig(name, text string) (Config, error) {
	file := strings.TrimSuffix(name, ".cfg") + ".cfg"
	c := Config{Name: name, Expected: Holds, source: s, module: strings.TrimSuffix(filepath.Base(file), ".cfg")}
	if err := c.readHeader(text); err != nil {
		return Config{}, fmt.Errorf("%s: %w", file, err)
	}
	c.text = stringOrComment.ReplaceAllStringFunc(strings.ReplaceAll(text, "\r\n", "\n"), func(match string) string {
		if match[0] == '"' {
			return match
		}
		// TLC's messages keep their line numbers.
		return " " + strings.Repeat("\n", strings.Count(match, "\n"))
	})
	if _, found := s.modules[c.module]; !found {
		return Config{}, fmt.Errorf(`%s: there is no %s.tla in the specification (%s); `+
			`a line "\* module: NAME" at the top names the module`, file, c.module, s)
	}
	if len(c.listed("INVARIANT", "INVARIANTS", "PROPERTY", "PROPERTIES")) == 0 {
		return Config{}, fmt.Errorf("%s names no INVARIANT and no PROPERTY, so it would check nothing", file)
	}
	return c, nil
}

func (c *Config) readHeader(text string) error {
	var about []string
	for line := range strings.Lines(strings.TrimSpace(text)) {
		comment, found := strings.CutPrefix(line, `\*`)
		if !found {
			break
		}
		switch field := headerField.FindStringSubmatch(strings.TrimSpace(comment)); {
		case field == nil:
			about = append(about, strings.Fields(comment)...)
		case field[1] == "module":
			c.module = field[2]
		case field[1] == "tier" && (field[2] == "quick" || field[2] == "deep"):
			c.Deep = field[2] == "deep"
		case field[1] == "expect" && expectation.MatchString(field[2]):
			c.Property = expectation.FindStringSubmatch(field[2])[1]
		default:
			return fmt.Errorf(`cannot read %q: expect is "holds" or "violated NAME", and tier is "quick" or "deep"`,
				field[0])
		}
	}
	c.About = strings.Join(about, " ")
	if c.Property != "" {
		c.Expected = Violated
	}
	return nil
}

// listed returns the words in the sections that these keywords open.
func (c Config) listed(keywords ...string) []string {
	var words []string
	inside := false
	for _, word := range strings.Fields(c.text) {
		if sectionKeyword.MatchString(word) {
			inside = slices.Contains(keywords, word)
		} else if inside {
			words = append(words, word)
		}
	}
	return words
}

// Configs returns all the built-in configurations, in the order of Select.
func Configs() []Config {
	all, err := Select(nil, true)
	if err != nil {
		panic(err)
	}
	return all
}

// Select is BuiltIn().Select.
func Select(names []string, deep bool) ([]Config, error) { return BuiltIn().Select(names, deep) }

// Select returns the named configurations. A name that ends in .cfg is the path
// of a file. With no names it returns the quick tier, and then the deep one if
// asked. In each, those that hold come first.
func (s *Source) Select(names []string, deep bool) ([]Config, error) {
	if len(names) == 0 {
		return s.tiers(deep)
	}
	var selected []Config
	for at, name := range names {
		if slices.Contains(names[:at], name) {
			continue
		}
		c, err := s.config(name)
		if err != nil {
			return nil, err
		}
		selected = append(selected, c)
	}
	return selected, nil
}

func (s *Source) config(name string) (Config, error) {
	if strings.HasSuffix(name, ".cfg") {
		return s.readConfig(name)
	}
	text, found := s.configs[name]
	if !found {
		return Config{}, fmt.Errorf("there is no configuration %q; casanova tlc --list shows them. "+
			"The path of your own must end in .cfg, and a directory goes after --spec", name)
	}
	return s.parseConfig(name, text)
}

func (s *Source) tiers(withDeep bool) ([]Config, error) {
	var quick, deep []Config
	for _, name := range slices.Sorted(maps.Keys(s.configs)) {
		switch c, err := s.config(name); {
		case err != nil:
			return nil, err
		case !c.Deep:
			quick = append(quick, c)
		case withDeep:
			deep = append(deep, c)
		}
	}
	if len(quick)+len(deep) == 0 {
		return nil, fmt.Errorf("%s has no .cfg file in the tiers asked for", s)
	}
	for _, tier := range [][]Config{quick, deep} {
		slices.SortStableFunc(tier, func(a, b Config) int { return cmp.Compare(a.Expected, b.Expected) })
	}
	return append(quick, deep...), nil
}
