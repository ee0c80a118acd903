// Package image is the kind of data that has pixels: a folder of pictures, an IDX file or a .npy array. docs/images.md describes it.
package image

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

// Kind returns the row of images in the list of kinds.
func Kind() kind.Kind {
	return kind.Kind{
		Name: "images", Claims: claims, Load: load, Restore: restore, FurtherWeights: filterWeights, Plot: run.SamplesPlot,
		Scores: []kind.Score{
			{Name: "fd"}, {Name: "precision", Best: kind.Highest}, {Name: "recall", Best: kind.Highest},
			{Name: "sharpness", Best: kind.NearOne}, {Name: "copies", Final: true},
		},
		Status: status, Succeeded: succeeded, Verdict: verdict,
	}
}

func claims(in kind.Input) bool {
	return in.Content != nil && (isFolder(in.Data) || holdsImages(in.Content))
}

func isFolder(name string) bool {
	info, err := os.Stat(name)
	return name != kind.Stdin && err == nil && info.IsDir()
}

type dataset struct {
	*album
	codec *codec
	// originals lists the images that repeat no earlier one.
	originals []int
	// judge is made by the first call of Judge.
	judge *judge
	// showsReal says that a plot may hold training images.
	showsReal bool
	threads   int
}

func load(ctx context.Context, in kind.Input) (_ kind.Dataset, err error) {
	if in.Preset != "" {
		return nil, settings.Errorf("preset", "the paper's nets are for a few columns, and can't learn images; leave it out")
	}
	if len(in.Columns) > 0 {
		return nil, settings.Errorf("columns", "it chooses among the columns of a table, and %s holds images; leave it out", kind.LongName(in.Data))
	}
	if in.Size != 0 && (in.Size < leastSide || in.Size > mostSide) {
		return nil, settings.Errorf("size", "%d is out of range; give %d to %d", in.Size, leastSide, mostSide)
	}
	var a *album
	if isFolder(in.Data) {
		a, err = readFolder(ctx, in.Settings)
	} else {
		a, err = readArray(in.Content, in.Settings)
	}
	if err != nil {
		return nil, err
	}
	originals := a.distinct()
	if len(originals) < 2 {
		return nil, errors.New("all its images are the same, so there is nothing to learn; transparency counts as white")
	}
	if in.Resumed == nil {
		in.NotifyUnread("on images", "all_columns", "kind", "unconstrained")
		if len(originals) < safeCount {
			in.Notify(fmt.Sprintf("with fewer than %d different images the generator may copy them; the verdict says whether it does", safeCount))
		}
	}
	c := a.newCodec()
	if resumed, ok := in.Resumed.(*codec); ok {
		c.sharpening = resumed.sharpening
	}
	return &dataset{album: a, originals: originals, codec: c, showsReal: in.KeepRealValues, threads: in.Threads}, nil
}

func (d *dataset) Info() data.Info {
	hash := sha256.New()
	fmt.Fprintf(hash, "%v %q %v", d.shape, d.classes, d.labels)
	hash.Write(d.pixels)
	return data.Info{Fingerprint: fmt.Sprintf("%x", hash.Sum(nil)), TrainingRows: d.count(), Shape: d.lastChannels(), Classes: d.classes}
}

func (d *dataset) Start(s settings.Settings) (kind.Codec, gan.Source, error) {
	return d.codec, newBatches(d.album, s.Seed), nil
}
