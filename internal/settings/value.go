package settings

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// Error reports a setting, or a file that it names, that can't be used.
type Error struct {
	// Setting is the name of the flag, without the dash.
	Setting string
	// Problem names the cause and the cure.
	Problem string
}

func (e *Error) Error() string { return e.Setting + ": " + e.Problem }

// Errorf returns an *Error about a flag.
func Errorf(flag, format string, args ...any) error {
	return &Error{flag, fmt.Sprintf(format, args...)}
}

// Value is a variable of one of the kinds that flags have. Zero stands for its default.
type Value struct {
	// IsSwitch says that the flag takes no argument.
	IsSwitch bool
	// parse stores text in the variable, if it is what wants describes.
	parse func(text string) (ok bool)
	wants string
	// shown is the value as messages show it, and "" if it is zero. problem says why it is out of range, if it is.
	shown, problem string
}

// Set stores the argument of a flag. It refuses a zero, which would pass for the default.
func (v Value) Set(flag, text string) error {
	if !v.parse(text) {
		return Errorf(flag, "%q can't be used; give %s", text, v.wants)
	}
	return nil
}

// Parsed is a value of any other kind. wants describes what parse accepts.
func Parsed(wants string, parse func(text string) (ok bool)) Value {
	return Value{parse: parse, wants: wants}
}

func newValue[T comparable](variable *T, wants string, parse func(text string) (T, bool)) Value {
	v := Parsed(wants, func(text string) (ok bool) {
		*variable, ok = parse(text)
		return ok
	})
	if *variable != *new(T) {
		v.shown = fmt.Sprint(*variable)
	}
	return v
}

func (v Value) unless(inRange bool, format string, args ...any) Value {
	if !inRange && v.problem == "" {
		v.problem = fmt.Sprintf(format, args...)
	}
	return v
}

// Word is a name or a path. If there are choices, it must be one of them.
func Word[T ~string](variable *T, choices ...T) Value {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return newValue(variable, "a name, or leave the flag out", func(text string) (T, bool) { return T(text), text != "" }).
		unless(*variable == "" || len(choices) == 0 || slices.Contains(choices, *variable), "%q is unknown; the choices are %s", *variable, strings.Join(names, ", "))
}

// Count is a whole number above 0.
func Count(variable *int) Value { return countUpTo(variable, math.MaxInt32) }

func countUpTo(variable *int, most int) Value {
	return newValue(variable, "a whole number above 0", parseCount).
		unless(*variable >= 0 && *variable <= most, "%d is out of range; use 1 to %d", *variable, most)
}

func parseCount(text string) (n int, ok bool) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	return n, err == nil && n > 0
}

// Positive is a finite number above 0.
func Positive(variable *float64) Value {
	const wants = "a finite number above 0"
	return newValue(variable, wants, func(text string) (float64, bool) {
		x, err := strconv.ParseFloat(text, 64)
		return x, err == nil && x > 0 && x <= math.MaxFloat64
	}).unless(*variable >= 0 && *variable <= math.MaxFloat64, "%v can't be used; give %s", *variable, wants)
}

// share is a number from 0 to 1.
func share(variable *float64) Value {
	return Positive(variable).unless(*variable <= 1, "%v is out of range; use 0 to 1", *variable)
}

// Seed is a whole number from 0 up.
func Seed(variable *uint64) Value {
	return newValue(variable, "a whole number from 0 up", func(text string) (uint64, bool) {
		seed, err := strconv.ParseUint(text, 10, 64)
		return seed, err == nil
	})
}

func onOff(variable *bool) Value {
	v := newValue(variable, "true or false, or no value", func(text string) (bool, bool) {
		on, err := strconv.ParseBool(text)
		return on, err == nil
	})
	v.IsSwitch = true
	return v
}

// either is a switch that is on or off by default, as the case may be.
func either(on, off *bool) Value {
	v := onOff(on).unless(!*on || !*off, "it is both on and off; set only one of AllColumns and NumbersOnly")
	parse := v.parse
	v.parse = func(text string) bool {
		ok := parse(text)
		*off = !*on
		return ok
	}
	if *off {
		v.shown = "false"
	}
	return v
}

func duration(variable *time.Duration) Value {
	return newValue(variable, "a time with its unit, such as 30s or 5m", func(text string) (time.Duration, bool) {
		d, err := time.ParseDuration(text)
		return d, err == nil && d > 0
	}).unless(*variable >= 0, "%v is negative; give a time such as 30s", *variable)
}

func layers(widths *[]int) Value {
	v := Parsed("the layers' widths with commas between them, such as 64,64,64", func(text string) bool {
		*widths = nil
		for field := range strings.SplitSeq(text, ",") {
			width, ok := parseCount(field)
			if !ok {
				return false
			}
			*widths = append(*widths, width)
		}
		return true
	}).unless(len(*widths) <= maxDepth, "%d layers are too many; use at most %d", len(*widths), maxDepth)
	for _, width := range *widths {
		v = v.unless(width >= 1 && width <= MaxWidth, "a layer can't have %d units; use 1 to %d, as in 64,64,64", width, MaxWidth)
	}
	if len(*widths) > 0 {
		v.shown = strings.ReplaceAll(fmt.Sprint(*widths), " ", ",")
	}
	return v
}

// kinds gathers the arguments of a flag that repeats.
func kinds(list *[]string) Value {
	v := Parsed("NAME=KIND", func(text string) bool {
		*list = append(slices.Clone(*list), text)
		return true
	})
	for _, pair := range *list {
		err := frame.CheckKind(pair)
		v = v.unless(err == nil, "%v", err)
	}
	v.shown = strings.Join(*list, " ")
	return v
}

func names(list *[]string) Value {
	return Parsed(`names or numbers with commas between them, and quotes around a name with a comma: a,3,"b, c"`, func(text string) bool {
		reader := csv.NewReader(strings.NewReader(text))
		reader.TrimLeadingSpace, reader.LazyQuotes = true, true
		fields, err := reader.Read()
		*list = nil
		for _, name := range fields {
			*list = append(*list, strings.TrimSpace(name))
		}
		return err == nil && !slices.Contains(*list, "")
	})
}
