package value

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Parse reads one value as TLC prints it. A model value becomes a string.
func Parse(source string) (Value, error) {
	p := parser{rest: source}
	v := p.value()
	return v, p.end()
}

// ParseState reads a conjunction of `/\ variable = value`.
func ParseState(source string) (Fields, error) {
	p, state := parser{rest: source}, Fields{}
	p.accept(`/\`) // A lone variable has none.
	for more := strings.TrimSpace(source) != ""; more; more = p.accept(`/\`) {
		name := p.word()
		p.expect("=")
		state[name] = p.value()
	}
	return state, p.end()
}

// parser keeps its first error, and accepts nothing after it.
type parser struct {
	rest string
	err  error
}

func (p *parser) fail(wanted string) {
	if p.err == nil {
		p.err = fmt.Errorf("cannot read TLC's output: expected %s at %.40q", wanted, p.rest)
	}
}

func (p *parser) end() error {
	if strings.TrimSpace(p.rest) != "" {
		p.fail("the end")
	}
	return p.err
}

func (p *parser) accept(token string) (found bool) {
	if p.err == nil {
		p.rest, found = strings.CutPrefix(strings.TrimLeftFunc(p.rest, unicode.IsSpace), token)
	}
	return found
}

func (p *parser) expect(token string) {
	if !p.accept(token) {
		p.fail(token)
	}
}

func (p *parser) word() string {
	sign := ""
	if p.accept("-") {
		sign = "-"
	}
	isWordRune := func(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	rest := strings.TrimLeftFunc(p.rest, isWordRune)
	word := p.rest[:len(p.rest)-len(rest)]
	p.rest = rest
	if word == "" {
		p.fail("a value")
	}
	return sign + word
}

func (p *parser) each(separator, closing string, read func()) {
	if p.accept(closing) {
		return
	}
	read()
	for p.accept(separator) {
		read()
	}
	p.expect(closing)
}

func (p *parser) list(closing string) (items []Value) {
	p.each(",", closing, func() { items = append(items, p.value()) })
	return items
}

func (p *parser) value() Value {
	mapped := Value{kind: function}
	switch {
	case p.accept("{"):
		return Set(p.list("}")...)
	case p.accept("<<"):
		return Seq(p.list(">>")...)
	case p.accept("["):
		p.each(",", "]", func() {
			name := p.word()
			p.expect("|->")
			mapped.put(Str(name), p.value())
		})
		return mapped
	case p.accept("("):
		p.each("@@", ")", func() {
			key := p.value()
			p.expect(":>")
			mapped.put(key, p.value())
		})
		return mapped
	}
	if quoted, err := strconv.QuotedPrefix(p.rest); err == nil {
		p.rest = p.rest[len(quoted):]
		unquoted, _ := strconv.Unquote(quoted)
		return Str(unquoted)
	}
	return p.atom()
}

func (p *parser) atom() Value {
	word := p.word()
	first, err := strconv.Atoi(word)
	switch {
	case word == "TRUE" || word == "FALSE":
		return Bool(word == "TRUE")
	case err != nil:
		return Str(word)
	case !p.accept(".."):
		return Int(first)
	}
	last, err := strconv.Atoi(p.word())
	if err != nil {
		p.fail("the end of an interval")
	}
	var members []Value
	for n := first; n <= last; n++ {
		members = append(members, Int(n))
	}
	return Set(members...)
}
