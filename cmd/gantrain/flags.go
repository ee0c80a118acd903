package main

import (
	_ "embed"
	"fmt"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/settings"
)

//go:embed usage.txt
var usageText string

func usage() string { return strings.Replace(usageText, "{flags}", settings.Help(), 1) }

// options is the command line of a training run.
type options struct {
	config                        nashgan.Config
	hasSeed, json, quiet, version bool
}

func parse(args []string) (*options, error) {
	o := &options{config: nashgan.Config{RunsDir: "runs"}}
	flags := o.flags()
	rest, err := flags.parse(args)
	if err == nil && len(rest) > 0 {
		err = wrongCall{fmt.Errorf("unexpected argument %q; a command comes first, a file goes after -data, and gantrain -h lists the rest", rest[0])}
	}
	o.hasSeed = flags.given("seed")
	return o, err
}

// flags binds the command line to o.
func (o *options) flags() *flagSet {
	f := newFlagSet()
	f.config(&o.config, false)
	f.BoolVar(&o.json, "json", false, "")
	f.BoolVar(&o.quiet, "quiet", false, "")
	f.BoolVar(&o.version, "version", false, "")
	return f
}
