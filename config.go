package nashgan

import (
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
)

// Config says what to train. A field left zero takes its default. It has a field for each of gantrain's flags, which its
// method Set sets as the flag would, and some for data and nets of your own. docs/gantrain.md lists them, and so does
//
//	go doc github.com/nashgan/nashgan/internal/settings.Config
type Config = settings.Config

// ConfigError reports a setting, or a file that it names, that can't be used. Train returns it before any training.
// Its Setting is the name of gantrain's flag, without the dash, and its Problem names the cause and the cure.
type ConfigError = settings.Error

// Progress says that a run has taken Step of its Steps. Latest is its last Evaluation, and Status a few words on that.
type Progress = settings.Progress

// Evaluation is the state of a run after Step steps, which took so many Seconds and HVPs. Report describes the last of them.
// Named has every score under its name in the run's files, and Scores has some of the same as fields.
type Evaluation = metrics.Evaluation

// DataInfo describes the data of a run.
type DataInfo = data.Info
