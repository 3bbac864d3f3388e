package cli

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/kong"
)

// valueOr returns the value of an optional flag, or the fallback if the flag is not given.
func valueOr[T any](flag *T, fallback T) T {
	if flag == nil {
		return fallback
	}
	return *flag
}

// literalValues replaces kong's decoders for every command. Those read numbers as
// Go does, so that 0100 is 64, and replace the bytes of a string that are not UTF-8.
func literalValues() []kong.Option {
	options := []kong.Option{kong.PostBuild(guardLists)}
	for _, kind := range []reflect.Kind{
		reflect.String, reflect.Float32, reflect.Float64,
		reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64,
		reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64,
	} {
		options = append(options, kong.KindMapper(kind, kong.MapperFunc(decodeLiteral)))
	}
	return options
}

var decimal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

func decodeLiteral(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue(target.Kind().String())
	if err != nil {
		return err
	}
	text := fmt.Sprint(token.Value)
	switch {
	case target.CanInt():
		number, err := strconv.ParseInt(text, 10, target.Type().Bits())
		if errors.Is(err, strconv.ErrRange) {
			return fmt.Errorf("%s is out of range", text)
		}
		if err != nil {
			return fmt.Errorf("expected a whole number in base 10, not %q", text)
		}
		target.SetInt(number)
	case target.CanUint():
		number, err := parseUnsigned(text, target.Type().Bits())
		if err != nil {
			return err
		}
		target.SetUint(number)
	case target.CanFloat():
		number, err := strconv.ParseFloat(text, target.Type().Bits())
		if err != nil || !decimal.MatchString(text) {
			return fmt.Errorf("expected a number in base 10, not %q", text)
		}
		target.SetFloat(number)
	default:
		// An unset shell variable must not stand for the current directory.
		flag := ctx.Value.Flag
		if text == "" && flag != nil && (flag.Required || flag.Default != "") {
			return errors.New("the value is empty")
		}
		target.SetString(text)
	}
	return nil
}

func parseUnsigned(text string, bits int) (uint64, error) {
	number, err := strconv.ParseUint(text, 10, bits)
	if err != nil {
		most := uint64(math.MaxUint64) >> (64 - bits)
		return 0, fmt.Errorf("expected a whole number in base 10, from 0 to %d, not %q", most, text)
	}
	return number, nil
}

// guardLists refuses what kong would lose in splitting a flag's list: bytes that
// are not UTF-8, and an empty last item.
func guardLists(parser *kong.Kong) error {
	return kong.Visit(parser.Model, func(node kong.Visitable, next kong.Next) error {
		flag, isFlag := node.(*kong.Flag)
		if !isFlag || !flag.IsSlice() || flag.Tag.Sep == -1 {
			return next(nil)
		}
		split, separator := flag.Mapper, string(flag.Tag.Sep)
		flag.Mapper = kong.MapperFunc(func(ctx *kong.DecodeContext, target reflect.Value) error {
			text, given := ctx.Scan.Peek().Value.(string)
			if given && !utf8.ValidString(text) {
				return fmt.Errorf("a list must be UTF-8, unlike %q", text)
			}
			if given && strings.HasSuffix(text, separator) {
				return fmt.Errorf("the last item of %q is empty", text)
			}
			return split.Decode(ctx, target)
		})
		return next(nil)
	})
}
