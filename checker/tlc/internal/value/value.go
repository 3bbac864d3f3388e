// Package value reads the TLA+ values that TLC prints, and writes values for it.
package value

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type kind int

const (
	integer kind = iota + 1
	text
	boolean
	set
	// function covers sequences and records too, as it does in TLA+.
	function
)

// Try runs code that takes values apart, and returns its panic as an error. It
// is for values of a user's modules, which may have any shape.
func Try(read func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("TLC's output has an unexpected form: %v", cause)
		}
	}()
	read()
	return nil
}

// Value is a TLA+ value. Asking for a part that it lacks panics, since only a
// mismatch between the modules and our code can cause that.
type Value struct {
	kind        kind
	number      int
	text        string
	keys, items []Value
}

// Int is an integer.
func Int(n int) Value { return Value{kind: integer, number: n} }

// Str is a string.
func Str(s string) Value { return Value{kind: text, text: s} }

// Bool is TRUE or FALSE.
func Bool(b bool) Value { return Value{kind: boolean, text: strings.ToUpper(strconv.FormatBool(b))} }

// Set is a set. Repeats do not count.
func Set(members ...Value) Value {
	members = slices.SortedFunc(slices.Values(members), compare)
	return Value{kind: set, items: slices.CompactFunc(members, Value.Equal)}
}

// Seq is a sequence.
func Seq(items ...Value) Value {
	keys := make([]Value, len(items))
	for at := range keys {
		keys[at] = Int(at + 1)
	}
	return Value{kind: function, keys: keys, items: items}
}

// Fields are the fields of a record.
type Fields = map[string]Value

// Record is a record.
func Record(fields Fields) Value { return mapping(fields, Str) }

// Func is a function on integers.
func Func(items map[int]Value) Value { return mapping(items, Int) }

func mapping[K comparable](items map[K]Value, key func(K) Value) Value {
	v := Value{kind: function}
	for k, item := range items {
		v.put(key(k), item)
	}
	return v
}

func (v *Value) put(key, item Value) {
	at, _ := slices.BinarySearchFunc(v.keys, key, compare)
	v.keys, v.items = slices.Insert(v.keys, at, key), slices.Insert(v.items, at, item)
}

// Map applies a conversion to each item of a list.
func Map[From, To any](items []From, convert func(From) To) []To {
	var converted []To
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

func (v Value) must(kinds ...kind) Value {
	if !slices.Contains(kinds, v.kind) {
		panic(fmt.Sprintf("the TLA+ value %s has an unexpected type", v))
	}
	return v
}

// Int is the number of an integer.
func (v Value) Int() int { return v.must(integer).number }

// Str is the text of a string.
func (v Value) Str() string { return v.must(text).text }

// Bool is the truth of a Boolean.
func (v Value) Bool() bool { return v.must(boolean).text == "TRUE" }

// Items are the members of a set, or the values of a function, in order.
func (v Value) Items() []Value { return v.must(set, function).items }

// Keys are the domain of a function, in order.
func (v Value) Keys() []Value { return v.must(function).keys }

// At applies a function.
func (v Value) At(key Value) Value {
	at, found := slices.BinarySearchFunc(v.Keys(), key, compare)
	if !found {
		panic(fmt.Sprintf("the TLA+ value %s has no %s", v, key))
	}
	return v.items[at]
}

// Get is a field of a record.
func (v Value) Get(name string) Value { return v.At(Str(name)) }

// Minus is the members of a set that another lacks.
func (v Value) Minus(other Value) []Value {
	return slices.DeleteFunc(slices.Clone(v.Items()), func(member Value) bool {
		return slices.ContainsFunc(other.Items(), member.Equal)
	})
}

// Equal is equality in TLA+.
func (v Value) Equal(other Value) bool { return compare(v, other) == 0 }

func compare(a, b Value) int {
	switch {
	case a.kind != b.kind:
		return int(a.kind - b.kind)
	case a.number != b.number:
		return a.number - b.number
	case a.text != b.text:
		return strings.Compare(a.text, b.text)
	}
	if order := slices.CompareFunc(a.keys, b.keys, compare); order != 0 {
		return order
	}
	return slices.CompareFunc(a.items, b.items, compare)
}

// String is the value in TLA+. Equal values have equal strings.
func (v Value) String() string {
	parts := Map(v.items, Value.String)
	label := func(format string, key func(Value) string) {
		for at := range parts {
			parts[at] = fmt.Sprintf(format, key(v.keys[at]), parts[at])
		}
	}
	switch {
	case v.kind == integer:
		return strconv.Itoa(v.number)
	case v.kind == text:
		return strconv.Quote(v.text)
	case v.kind == set:
		return "{" + strings.Join(parts, ", ") + "}"
	case v.kind != function:
		return v.text
	case v.Equal(Seq(v.items...)):
		return "<<" + strings.Join(parts, ", ") + ">>"
	case v.keys[0].kind == text:
		label("%s |-> %s", Value.Str)
		return "[" + strings.Join(parts, ", ") + "]"
	}
	label("%s :> %s", Value.String)
	return "(" + strings.Join(parts, " @@ ") + ")"
}
