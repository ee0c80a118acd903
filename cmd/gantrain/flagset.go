package main

import (
	"errors"
	"flag"
	"fmt"
	"io"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/settings"
)

// flagSet is a flag.FlagSet whose errors name the cure.
type flagSet struct {
	*flag.FlagSet
	// bad is a flag's own complaint, which package flag would wrap in words of its own.
	bad error
}

func newFlagSet() *flagSet {
	f := &flagSet{FlagSet: flag.NewFlagSet("gantrain", flag.ContinueOnError)}
	f.SetOutput(io.Discard)
	return f
}

// parse returns the arguments that are not flags. Flags may stand before and after them, up to a "--".
func (f *flagSet) parse(args []string) (rest []string, err error) {
	for {
		switch err := f.Parse(args); {
		case errors.Is(err, flag.ErrHelp):
			return nil, err
		case f.bad != nil:
			return nil, wrongCall{f.bad}
		case err != nil:
			return nil, wrongCall{fmt.Errorf("%w; gantrain -h lists the flags", err)}
		}
		if parsed := len(args) - f.NArg(); f.NArg() == 0 || parsed > 0 && args[parsed-1] == "--" {
			return append(rest, f.Args()...), nil
		}
		rest, args = append(rest, f.Arg(0)), f.Args()[1:]
	}
}

// define adds a flag. A switch takes no argument.
func (f *flagSet) define(name string, isSwitch bool, set func(flag, text string) error) {
	add := f.Func
	if isSwitch {
		add = f.BoolFunc
	}
	add(name, "", func(text string) error {
		if err := set(name, text); err != nil {
			f.bad = fmt.Errorf("-%v", err)
		}
		return f.bad
	})
}

// value adds a flag of a command's own.
func (f *flagSet) value(name string, v settings.Value) { f.define(name, v.IsSwitch, v.Set) }

// config adds the flags that set c.
func (f *flagSet) config(c *nashgan.Config, sweep bool) {
	for _, r := range settings.Flags(sweep) {
		f.define(r.Flag(), r.IsSwitch, c.Set)
	}
}

// given reports whether the command line had a flag.
func (f *flagSet) given(name string) (found bool) {
	f.Visit(func(flag *flag.Flag) { found = found || flag.Name == name })
	return found
}
